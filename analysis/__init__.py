"""The mathematics. It takes arrays, returns immutable results, and touches no file or device."""
