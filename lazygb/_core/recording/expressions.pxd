from lazygb.fusion.record.recorder cimport record
