# Subjects who can be told apart, with random labels.
_target_: lab_parts.Signatures
subjects: 60
