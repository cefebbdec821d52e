"""The characteristic impedance, by Blando's methods and by a fit of the launches."""
