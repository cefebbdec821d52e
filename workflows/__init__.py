"""The jobs: read files, measure, import, run campaigns, re-analyse."""
