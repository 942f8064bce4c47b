MANUALS = ["algeciras", "molecor", "pam", "pavco"]
