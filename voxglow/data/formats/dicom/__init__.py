"""DICOM: `headers` parses one file into planes, `pixels` decodes one, and `series` reads many."""
