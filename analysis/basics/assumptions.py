"""The statistical constants: those that set an interval, or decide what is trusted or warned of.

In a name, `_SIGMA` is one standard deviation, `_SIGMAS` a number of them, `_95` a 95 % bound, and `_SHARE` a
fraction of what the comment says. A figure is a judgement unless its comment gives a source. The tests and
benchmarks under a heading bear out its figures together, and do not fix each one. "The FR-4 set" and "the
wafer set" are `fr4-microstrip-raw` and `wafer-cpw` in docs/line-accuracy.md.

Iteration counts, grid sizes and a paper's own coefficients stay beside their code. So do the figures that
serve only to recognise ports and signs, or only Zc, TDR or TRL. The fit's priors are in fit/priors.py.
"""

# ---- Runs that are taken together (statistics/observations.py, pooling/sample.py)

# Runs that all lie within this count as one temperature: about its middle, Df moves by less than it scatters.
ONE_TEMPERATURE_C = 10.0

# ---- What a calibration leaves, and how raw data is told (gamma/mode.py, results/line_reports.py)
# Borne out by tests/analysis/test_quality.py and test_impedance.py.

CALIBRATION_IMPEDANCE_95 = 0.005  # of Zc or of a TDR reading: the error of a good calibration's load
MOST_PASSIVE_GAIN = 1.01  # 0.09 dB, more than a good calibration leaves
GAIN_NOISE_MARGIN = 2  # times the median of |S21 − S12|, which is taken off the gain first
# Several times what a poor calibration leaves, and a few times less than cables and couplers do.
RAW_NON_RECIPROCAL_SHARE = 0.03  # of S21, by which S12 differs
RAW_LAUNCH_LOSS_DB = 3.0  # lost outside the lines at the lowest frequencies

# ---- Warnings about one line (results/line_reports.py, lines/differential.py)
# Borne out by tests/analysis/test_quality.py and test_differential.py.

POOR_RETURN_LOSS_DB = 10.0  # measured: about where the loss of the `stripline` set stops being smooth
POOR_LAUNCH_POINTS_SHARE = 0.1  # of the trusted points, which may have a poorer return loss
POOR_REVERSAL_SHARE = 0.03  # of the loss between the lines, by which reversing a line may change its own
MOST_SKEW_TURNS = 0.03  # at the top of the band, where it costs 0.04 dB
MOST_CONVERSION_DB = -20.0  # to the common mode: 1 % of the power, which costs the same 0.04 dB

# ---- γ and its 2π branch (gamma/propagation.py, basics/phase.py)
# Borne out by tests/analysis/test_gamma.py, and by "Measured lines" in docs/line-accuracy.md.

FEWEST_POINTS = 8  # fewer cannot show their own noise
HALF_WEIGHT_LOSS_NP = 2.3  # 20 dB: a line with this much more loss than the shortest counts half
LEAST_COHERENCE = 0.7  # a stretch holds signal if its mean unit phasor is this long
# The branch is certain if the phase at 0 Hz, with this many of its sigmas, is this near a whole turn.
BRANCH_SIGMAS, BRANCH_WITHIN_TURNS = 2, 0.4
BRANCH_BY_SHORTER_LINE_WITHIN_TURNS = 0.3  # failing that, from what a shorter line's delay predicts
# As shares of the turns below the sweep: what a straight line and a parabola miss of a line's dispersion.
STRAIGHT_DISPERSION_SIGMA, PARABOLA_DISPERSION_SIGMA = 0.005, 0.001
GOOD_PARABOLA_SIGMA_TURNS = 0.1  # a parabola this sure is preferred even to a surer straight line

# ---- Do the lengths fit, and do the lines agree? (gamma/agreement.py)
# Borne out by tests/analysis/test_gamma.py and tests/cli/test_measured_sets.py.

POSSIBLE_EPS_EFF = (0.95, 60.0)  # refused outside: air less an error of length, and no board at all
USUAL_EPS_EFF = (1.5, 13.0)  # warned of outside; the top is a little above alumina and filled laminates
NO_DELAY_SLOWNESS, NO_DELAY_RADIANS = 1e-3, 0.02  # under both √ε_eff and βΔl, one line was measured twice
# A line may be off the slope through all by what real, good sets stay under.
AGREED_LENGTH_SHARE = 0.005  # of the span of lengths
AGREED_LENGTH_SIGMAS = 4  # or of a line's electrical length, if that is more
AGREED_LOSS_SHARE, AGREED_LOSS_FLOOR_NP = 0.05, 0.007  # of the loss over that span, plus the floor
REFUSED_DISAGREEMENT = 20.0  # times what is allowed
CLEAR_CULPRIT_RATIO = 2  # a line is left out if the rest agree this much better than without any other
CULPRIT_RIPPLE_RATIO = 2.5  # of three lines, one is named if both its pairs ripple this much more

# ---- The trusted band (gamma/trust.py, gamma/mode.py). Nepers and radians are of γ·Δl.
# The noise floor and the tolerances were set to end the measured sets' bands where their authors do:
# "Trusted to" in docs/line-accuracy.md. tests/analysis/test_gamma.py bears out the rest.

NOISE_FLOOR_SIGMA_NP = 0.08  # nothing noisier is trusted
QUIET_SIGMA_NP = NOISE_FLOOR_SIGMA_NP / 2  # lines are held against each other only where all are this quiet
# The trend is fitted with the sum of these as its scale: what good lines depart from it by.
TREND_SCALE_SIGMAS, TREND_SCALE_LOSS_SHARE, TREND_SCALE_FLOOR_NP = 2, 0.02, 0.001
# A point's tolerance about the trend. That of the phase is added to that of the loss.
TOLERATED_LOSS_SHARE, TOLERATED_FLOOR_NP, TOLERATED_PHASE_SHARE = 0.10, 0.006, 0.002
TOLERATED_GAIN_NP = TOLERATED_FLOOR_NP / 2  # how far a stretch's loss may lie below zero
BROKEN_STRETCH_SIGMAS = 2  # of the noise, by which a stretch may pass its tolerance
OUTLIER_SIGMAS = 6  # the same for a single point, which has these tolerances:
OUTLIER_TOLERANCES_FROM_TREND, OUTLIER_TOLERANCES_FROM_NEIGHBOURS = 2, 0.5
WIDEST_MARGIN_SHARE = 0.06  # of the frequency: the approaches that are dropped with a broken stretch
SHORTEST_ISLAND_SHARE = 0.06  # of the points: a shorter good stretch among bad ones is chance
# A gap is bridged within this many steps or this share of the frequency. A launch's resonance is wider.
BRIDGED_STEPS, BRIDGED_FREQUENCY_SHARE = 4.5, 0.02
HARMLESS_LOST_SHARE = 0.03  # of the points: fewer lost ones do not limit the band
LEAST_TRUSTED_SHARE = 0.05  # of the points, for any result at all
LEAST_PHASE_SIGMAS, PHASE_QUANTILE = 2.0, 0.75  # of the noise, which this quantile of the phase must reach
NICKEL_SOUGHT_FROM_MISFIT = 1.0  # over the trend's scale; noise alone stays under half of this
# Measured on synthetic plated lines: nickel carries over a tenth of the loss at its resonance, and leaves
# under a tenth of the misfit around it. Where the term only imitated a real set's ripple, it carried none.
LEAST_NICKEL_LOSS_SHARE, MOST_MISFIT_LEFT_BY_NICKEL_SHARE = 0.05, 0.2

# ---- Launches that differ (gamma/allowances.py). A typical launch has these sizes, and varies by a share.
# Set on the FR-4 and wafer sets, so "Do the intervals hold on real lines?" in docs/line-accuracy.md bears
# them out but is no independent test. The boards of docs/accuracy.md have launches that differ by 2 %.

LAUNCH_REPEATABILITY_95 = 0.05  # that share: the default of `launch_repeatability`
# The delay that depends on how a launch was put on. Measured: at 5 %, these give the scatter of the wafer
# set's probes and of the FR-4 set's soldered SMA connectors.
PROBE_DELAY_S, CONNECTOR_DELAY_S = 2e-12, 10e-12
MOUNTED_DELAY_SHARE = 0.2  # of a launch's whole delay, which is about 50 ps for an SMA connector
CONNECTOR_TOP_HZ = 20e9  # launches that reach higher are smaller in proportion
LEAK_NP_PER_RADIAN = 0.06  # measured: what both sets scatter by in loss, beyond their visible ripple
WANDERING_LEAK_SHARE = 0.55  # of that; set so that Df agrees between the FR-4 set's pairs
WANDER_WIDTH_SHARE = 0.5  # of the band, over which a launch's wandering error keeps its sign
LAUNCH_SKIN_NP_AT_10_GHZ, LAUNCH_CONTACT_NP = 0.01, 0.004  # a pin or probe, and a contact of 0.4 ohm

# ---- Lines that differ (gamma/allowances.py, gamma/repeatability.py)
# Borne out by the row "Lines that differ" of docs/accuracy.md, and by tests/analysis/test_repeatability.py.

LINE_REPEATABILITY_95 = 0.006  # of Dk: the default of `line_repeatability`. The FR-4 set measures 0.45 %
WIDTH_PER_DK = 4 / 0.6  # etching holds a width to 4 % across a panel whose Dk holds to 0.6 %
# By Wheeler's (1978) formulas, copper loss goes as width to a power of −0.15 to −0.4, and Zc to about −0.55.
COPPER_LOSS_PER_WIDTH, IMPEDANCE_PER_WIDTH = 0.35, 0.55
ROUGHNESS_LOSS_SHARE = 0.5  # of the loss that does not follow √f, taken to move with width
# Where the data cannot show its shortest line, two launches are taken to be some wavelengths apart.
UNSEEN_LINE_WAVELENGTHS, LONGEST_UNSEEN_LINE_M = 5.0, 0.05
CABLE_FROM_SPANS, CABLE_FROM_M = 3.0, 0.15  # what looks like a line longer than both is cable
LOG_REPEATABILITY_SIGMA = 0.55  # before any measurement, it is known to a factor of three, at 95 %
UNLIKE_DELAYS_FALSE_ALARMS = 0.005  # the chance that good lines' delays draw the warning `unlike-lines`
UNLIKE_IMPEDANCE_SIGMAS = 2.5  # of the difference in ln Zc that the stated repeatability allows
LEAST_UNLIKE_IMPEDANCE, LEAST_UNLIKE_DK_95 = 0.01, 0.001  # smaller fractions are not worth a warning
# What could pass for a difference in Zc. Read at a quarter wave:
LAUNCH_IMBALANCE_S = 3.5e-12  # how far a launch's L/Z and C·Z may be from cancelling
QUARTER_WAVE_CALIBRATION_SHARE, QUARTER_WAVE_NOISE_SIGMAS = 0.003, 2  # of Zc; of the readings' mean
NEAR_REFLECTION_NOISE_SIGMAS = 3.0  # read from the reflections at the near end

# ---- Errors that the data reveals (gamma/condensed.py)
# Borne out by the tests of ripple, gain, contacts, a mistyped line and coverage in
# tests/analysis/test_gamma.py.

NOISE_SHARED_BY_BINS = 2.0  # times the variance: smoothing removes less of ripple than of independent noise
# Set on the measured sets, where the trend hides about as much of a slow error as it leaves in sight.
HIDDEN_RIPPLE_SIGMA, RIPPLE_WIDTH_SHARE = 1.2, 0.15  # times the ripple that is seen; of the band
RIPPLE_OVER_NOISE_POWER = 2.5  # less is not ripple; noise alone seldom reaches it
TREND_ERROR_SHARE = 0.01  # of α. Measured: what the trend misses flawless synthetic lines by
# Fewer spare lines than this give a poor estimate of their own scatter, which is widened after Student's t.
ENOUGH_SPARE_LINES, FEW_LINES_WIDENING = 3, 1.5
SUSPECT_LINE_SIGMAS = 1.5  # so that γ without any one of the disagreeing lines lies inside the interval
ELECTRICALLY_SHORT_RADIANS = 0.6  # a line's level is checked only below this
RAW_LEVEL_NP, HARMLESS_LEVEL_NP = 0.15, 0.003  # further off is raw data, and less is any calibration's
LEVEL_NOISE_MARGIN = 3  # times the noise of the level, as the median of |S21 − S12| shows it

# ---- The measurement against itself (checks/). Resistances are shares of the reference, unless in ohms.
# Set on the benches of tests/support/slips.py, and borne out on others by the table of docs/checks.md.

# The delay at one port: of a connector, of the longest one, and of what is no longer an adapter but a cable.
USUAL_LAUNCH_S, LONGEST_LAUNCH_S, LONGEST_ADAPTER_S = 25e-12, 120e-12, 500e-12
HARMLESS_EXTENSION_S = 40e-12  # lengths that include their connectors overstate the delay by less
LEAD_SLACK_S = 100e-12  # by which the two ports' delays may miss their known sum
# An aliased cable shows by more loss at 1 GHz than launches and thin cable of that delay have or by phase.
LAUNCHES_NP, CABLE_NP_PER_S, ALIASED_RADIANS = 0.03, 0.03e9, 0.08
LEAD_ECHO_SHARE = 0.25  # of a port's strongest echo, which that of its launch must reach
FAINTEST_LAUNCH, LEAST_LEAD_ECHO = 0.002, 0.01  # |Γ| that places a launch: with that sum, and without it

CONTACT_SIGMAS, LEAKY_LINE_SIGMAS = 3.3, 2.0  # by which a contact must stand out; and a leaky laminate more
HARMLESS_CONTACT_OHM = 0.4  # less is let pass in one line
HARMLESS_SHARED_SHARE = 0.016  # and in all the lines alike
LAUNCH_RESISTANCE, LAUNCH_RESISTANCE_SIGMA = 0.002, 0.004  # of a line's two launches
REFLECTION_SIGMA = 0.0025  # what a fair calibration leaves at low frequencies, alike in every line
CONTACT_READING_SIGMA = 0.001  # what reconnecting and drift change
# What a line's own loss seems to keep at 0 Hz, and its sigma: as shares of its loss at 100 MHz, and of its DC
# resistance. Measured on synthetic lines. Nickel's loss levels off, and so gives as little as −0.8.
FLAT_OF_UNKNOWN_METAL, FLAT_OF_COPPER, FLAT_OF_DC = (0.1, 0.3), (0.08, 0.12), (0.3, 0.5)
FLAT_OF_LAUNCHES_SIGMA = 0.7  # the same of the launches' loss. Measured: the `stripline` set has −0.9
# What passes for resistance at a line's ends: shares of its loss and its launches'; more from high up.
LINE_LOSS_AT_ENDS_SHARE, LAUNCH_LOSS_AT_ENDS_SHARE, ENDS_SIGMA_PER_HZ = 0.02, 0.2, 0.002e-9
UNLIKE_TRACES_SIGMA, UNLIKE_TRACES_SIGMAS = 0.004, 2.5  # of a pair's two traces; and from which it counts

# The errors of the phase that Zc should have, as shares of the loss angle: always, for each radian of the
# launches, and of that from bin to bin. Roughness passes for the dielectric, by a share of the skin effect's.
LOSS_ANGLE_SIGMA, LOSS_ANGLE_SIGMA_PER_RADIAN, BIN_OF_LOSS_SIGMA = 0.12, 0.1, 0.3
ROUGHNESS_OF_SKIN_SIGMA, DIELECTRIC_ANGLE_SIGMA = 0.1, 0.15  # at 100 MHz; and Df varies with frequency
FLAT_OF_A_LEAK = 0.45, 0.9  # of the loss at 100 MHz: what stays at 0 Hz is surely copper's, and may be a leak
WRONG_REFERENCE_SIGMAS, CLEARLY_LIKELIER = 3.0, 3.0  # by which the sound phase must miss; a difference in χ²
MOST_MISFIT = 6.0  # χ² of a phase that is believed in spite of visible launches
LOSSY_RADIANS = 5e-4  # a line with a smaller loss angle need reflect nothing
OWN_REFERENCE_SHARE, BARE_REFLECTION = 0.025, 0.02  # a line that is its own reference: its Zc, and its |S11|
NEARLY_LOSSLESS, TURNED_PORT_RATIO = (
    0.5,
    1.5,
)  # the power that is kept; how much better a turned port must fit
LEAST_TURNED_REFLECTION = 0.005  # a line that reflects less shows no sign
UNLIKE_ENDS_SHARE, ZC_AGAINST_TDR_SHARE = 0.07, 0.02  # of the impedance, by which two readings may differ

# ---- Reflections that were never measured (lines/missing.py). The echo that these give is a 95 % bound.
# Borne out by test_the_interval_holds_the_loss_whatever_the_unseen_end in test_imperfect_sweeps.py.

UNSEEN_MISMATCH = 0.07  # |Γ| of a line 15 % off the reference, or of an uncorrected load
UNSEEN_LAUNCH_S, WORST_UNSEEN_LAUNCH = 2.5e-12, 0.5  # excess L or C makes Γ = ωτ, up to a return loss of 6 dB
# Smoothing over about a tenth of the frequency takes out a fast echo, all but a share of it.
ECHO_SMOOTHED_OVER_SHARE, ECHO_LEFT_SHARE = 0.08, 0.3
ECHO_WIDTH_SHARE = 0.3  # of the band, over which what is left keeps its sign

# ---- The intervals of Dk and Df. γ brings the errors above, and these layers are added to them in turn.
# The rows of docs/accuracy.md bear out 1 to 5, and those of docs/materials.md bear out 6 and 7.

# 1. What the model of a cross-section leaves out, besides the drawing's own tolerances (fit/structure.py).
LOSS_FACTOR_SIGMA, DC_RESISTANCE_SIGMA = 0.03, 0.3  # of ln g by Wheeler's rule, and of ln R_dc
OPEN_LINE_EPS_EFF_SIGMA = 0.001  # measured: the solver is within this share of finite elements
MASK_OUTLINE_SIGMA = 0.04  # of the mask's effect: a real mask is thinner on the corners than beside them
DISPERSION_SIZE_SIGMA = 0.5, 1.0  # of the dispersion: for a single microstrip, and for other open lines
DISPERSION_WANDER_SIGMA = 0.15  # of the dispersion, smoothly with frequency
CENTRING_SIGMA = 0.05  # of the height of a trace that is taken to be centred

# 2. A drawing that the measured Zc contradicts (fit/material.py, fit/structure.py).
ZC_MISMATCH_MARGIN = 1.5  # times the two intervals' half-widths together
PER_ZC_MISMATCH_SIGMA = 1.5, 2.0, 0.5  # of ln g, ln R_dc and the filling, times |ln| of the ratio of the two

# 3. Smooth departures of γ from every model (fit/specimen.py), of which the least that will do is taken.
MISFIT_STEPS = 0.001, 0.004, 0.012, 0.04, 0.12  # sigmas, as shares of α; from the third there is a warning
MISFIT_WIDTH_SHARE = 0.2  # of the band
FINE_MISFIT_SHARE = 0.1  # of the smooth misfit, from bin to bin; without it, noiseless data fits no model
CONVINCING_LOG_EVIDENCE = 3.0  # by which the next step must win
SKIN_CORNER_SIGMA = 0.06, 0.15  # of R_dc, near the skin effect's corner: at the first step, and at the others
LOSS_FILLING_SIGMA = 0.7  # of the difference between the two ways to reckon an open line's dielectric loss
LEVEL_SIGMA = 0.3  # of the least α: what a bad contact or a drifting gain may add
NON_CAUSAL_PHASE_SIGMA = (
    0.3  # of α: copper's inductance, which such data lacks, adds as much to β as its loss
)
LINE_ALONE_PHASE_RATIO = 20.0  # with no cross-section, the phase may be missed this much more than the loss

# 4. The choice of model, by evidence (fit/search.py, fit/posterior.py). A flexible dielectric can follow an
# error of the measurement, so it is handicapped, and its odds are capped so that the interval holds both.
FLEXIBLE_HANDICAP_LOG_EVIDENCE, FLEXIBLE_FLOOR_LOG_EVIDENCE = 5.0, 2.0  # but it leaves it no further behind
MOST_FLEXIBLE_ODDS = 3.0
BEYOND_ANY_ERROR_LOG_EVIDENCE, FLEXIBLE_LEAD_DIVISOR = 50.0, 10  # a lead past this counts again, by a tenth
CREDIBLE_PROBABILITY = 0.05  # a model of roughness with less does not stand for the average

# 5. Metal that follows none of the models, whose loss passes for the dielectric's (fit/material.py).
# Set on the foreign models of docs/accuracy.md.
UNMODELLED_ROUGHNESS_95, UNMODELLED_NICKEL_95 = 0.1, 0.15  # of the loss that each adds
UNUSUAL_METAL_95 = 0.4  # of smooth copper's loss and of the nickel's, where the phase says little
UNUSUAL_DIELECTRIC_PROBABILITY = 0.3  # of a flexible dielectric, from which that is so
PLATED_MISSED_SHARE = (
    0.025  # of α. Measured: synthetic plated lines are followed to 2 %, the Astra board to 6 %
)
NICKEL_KNOWN_TO_ONE_IN = 3  # what nickel adds is known far worse than the metals' sum

# 6. How the laminate of designs that are fitted together may differ (pooling/sample.py), as shares of Dk and
# of Df. A difference of Df between two must not pass for one of copper.
BETWEEN_DESIGNS_SIGMA = 0.002, 0.015  # they lie on different plies of glass and resin
LEAST_IN_A_LOT_SIGMA, LEAST_BETWEEN_LOTS_SIGMA = (0.0, 0.01), (0.01, 0.04)  # where too few coupons show less
RESIN_DF_PER_DK = 2.0  # more resin lowers Dk, and moves Df by up to twice the share

# 7. The scatter of coupons and lots (statistics/nesting.py) is measured, and takes Student's t. Wild runs are
# set aside first (pooling/sample.py). For that, the scatter of ln Dk, ln Df and ln of the copper's loss is
# held between two bounds, so that a few coupons cannot by luck convict an ordinary one or acquit an absurd
# one.
SCATTER_IN_A_LOT_SIGMA = (0.006, 0.025, 0.04), (0.02, 0.1, 0.15)
SCATTER_BETWEEN_LOTS_SIGMA = (0.012, 0.05, 0.08), (0.02, 0.08, 0.15)
WILD_SIGMAS = 5.0
LEAST_SHAPE_MISFIT_SHARE = 0.015  # of the loss: what a usual run's curve is taken to depart by, at least
WARMING_CURVATURE_SHARE = 0.5  # of a correction for temperature, by which a true course may not be straight

# ---- Warnings about the fit (fit/notices.py, fit/rebuilding.py)
# Borne out by tests/analysis/test_headline.py and tests/reports/test_model_exports.py.

UNIDENTIFIED_DF_SHARE = 0.30  # of Df: with a half-width past this, the split of the loss means little
AS_GOOD_AS_NO_DF, ROUGHEST_EXCESS, FAR_FROM_DRAWING_SIGMAS = 2e-4, 12.0, 3.0
POOR_MODEL_LOSS_SHARE, POOR_MODEL_PHASE_SHARE = 0.08, 0.005  # of α and of β, in the worst tenth of the band
