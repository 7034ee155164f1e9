"""The lab's prevalence, an assay's limits, and what each method would cost."""
