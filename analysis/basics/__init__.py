"""What every step uses: physical and statistical constants, intervals, algebra, solvers and wording."""
