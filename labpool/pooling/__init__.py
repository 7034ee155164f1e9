"""The method: costs, designs, planning, decoding, prevalence and simulation. No Django, no I/O."""
