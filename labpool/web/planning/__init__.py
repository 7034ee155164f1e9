"""Prevalence, the planner, an assay's overview and its sensitivity."""
