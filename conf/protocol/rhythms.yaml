# The shipped model's records: those of `pretrained`, 15 of vfdb and the handheld training part.
# The last two have no beat marks, and teach only a model with a network across beats.
defaults:
  - interpatient

name: rhythms
train_records: [101, 106, 108, 109, 112, 114, 115, 116, 118, 119, 122, 124, 201, 203, 205, 207,
                208, 209, 215, 220, 223, 230, 102, 104, 107, svdb/800, svdb/802, svdb/804,
                svdb/806, svdb/808, svdb/810, svdb/812, svdb/821, svdb/823, svdb/825, svdb/827,
                svdb/829, svdb/841, svdb/843, svdb/845, svdb/847, svdb/849, svdb/851, svdb/853,
                svdb/855, svdb/857, svdb/859, svdb/861, svdb/863, svdb/865, svdb/867, svdb/869,
                svdb/871, svdb/873, svdb/875, svdb/877, svdb/879, svdb/881, svdb/883, svdb/885,
                svdb/887, svdb/889, svdb/891, svdb/893,
                vfdb/418, vfdb/419, vfdb/421, vfdb/422, vfdb/424, vfdb/425, vfdb/427, vfdb/428,
                vfdb/430, vfdb/602, vfdb/607, vfdb/609, vfdb/611, vfdb/612, vfdb/615,
                handheld/train]
