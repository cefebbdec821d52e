"""The coupon file that `couponbench init` writes."""

COUPON_TEMPLATE = """\
# A couponbench coupon. Only the [[line]] tables are required; delete what you do not know.
# Quantities carry their unit. "+- 50 um" or "+- 8%" states a 95 % tolerance.
# Paths are relative to this file.

# name = "A17-L3"                  # default: this file's name
# material = "FR408HR"
# lot = "2611"
# layer = "L3"
# direction = "warp"
# foil = "HVLP"
# tags = ["qualification"]
# notes = ""
# operator = ""
# temperature = "23 C"
# humidity = "45 %"
# switch_terms = ["forward.s1p", "reverse.s1p"]    # for uncalibrated files only

# Dk, Df and roughness need the cross-section, and are only as good as its dimensions.
# Remove the "# " from these lines and enter your own, from a microsection if you have one.
# [cross_section]
# kind = "stripline"               # or "microstrip", or "coplanar" (grounded)
# width = "0.32 mm +- 10%"         # at the trace's base
# thickness = "30 um +- 20%"
# plane_spacing = "0.75 mm +- 10%" # stripline only
## height = "0.36 mm"              # lower plane to trace; a stripline without it is centred
## top_width = "0.30 mm"           # an etched, trapezoidal trace
## spacing = "0.25 mm"             # a differential pair, edge to edge
## gap = "0.2 mm"                  # coplanar only

# Without this table, `measure` keeps the analyzer's calibrated sweep.
# [sweep]
# start = "50 MHz"
# stop = "20 GHz"
# points = 801
# if_bandwidth = "1 kHz"

# [analysis]
# at = ["4 GHz", "8 GHz", "12.89 GHz"]

# Two or more lines that differ only in length. Only the differences matter.
[[line]]
length = "50 mm +- 50 um"
file = "short.s2p"                 # for analyze and import
path = 1                           # for measure through a switch

[[line]]
length = "150 mm +- 50 um"
file = "long.s2p"
path = 2

# [[limit]]
# quantity = "loss"                # or "dk", "df", "impedance", "eps_eff"
# at = "8 GHz"
# max = "0.75 dB/in"
"""
