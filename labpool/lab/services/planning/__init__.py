"""The lab's prevalence, what each method would cost and find, and how an assay is doing."""
