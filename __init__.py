"""Laminate characterisation from the lines of a test coupon. The Python interface is `couponbench.api`."""
