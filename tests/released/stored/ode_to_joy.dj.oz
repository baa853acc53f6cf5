[partition([stretch(factor:0.5 [
  f#4 f#4 g4 a4 a4 g4 f#4 e4 d4 d4 e4 f#4 stretch(factor:1.5 [f#4]) stretch(factor:0.5 [e4])
  stretch(factor:2.0 [e4]) f#4 f#4 g4 a4 a4 g4 f#4 e4 d4 d4 e4 f#4 stretch(factor:1.5 [e4])
  stretch(factor:0.5 [d4]) stretch(factor:2.0 [d4]) e4 e4 f#4 d4 e4 duration(seconds:1.0 [f#4 g4])
  f#4 d4 e4 duration(seconds:1.0 [f#4 g4]) f#4 e4 d4 e4 stretch(factor:2.0 [a3]) f#4 f#4 g4 a4 a4 g4
  f#4 e4 d4 d4 e4 f#4 stretch(factor:1.5 [e4]) stretch(factor:0.5 [d4]) stretch(factor:2.0 [d4])
])])]
