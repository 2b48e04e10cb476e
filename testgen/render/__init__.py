"""From results to files: templates, escaping, drawings and safe writing."""
