"""The tables of a coupon file, each with the declarations of its keys."""
