"""The record of a coupon, and the plan that measures coupons: their keys, quantities and TOML form."""
