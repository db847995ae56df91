# The handheld database as Rathikarani has it: two classes. Noisy recordings are left out.
normal: N
arrhythmia: AO
