collect_ignore_glob = ["[0-9]*"]  # the recorded suites are run where their modules can be imported
