"""A bench behind TCP sockets, with coupons of known truth."""
