"""What many runs say together. Repeats nest in coupons and coupons in lots; none count as independent."""
