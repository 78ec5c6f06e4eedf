"""Normal scores that the values do not give: those of non-detects and of ties."""
