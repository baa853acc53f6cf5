% 4/4, 120 bpm, 8 bars
[merge([
  0.6472#[partition([
    stretch(factor:0.5 [c4 d4 e4 c4 c4 d4 e4 c4 e4 f4]) g4 stretch(factor:0.5 [e4 f4]) g4
    stretch(factor:0.375 [g4]) stretch(factor:0.125 [a4]) stretch(factor:0.25 [g4 f4])
    stretch(factor:0.5 [e4 c4]) stretch(factor:0.375 [g4]) stretch(factor:0.125 [a4])
    stretch(factor:0.25 [g4 f4]) stretch(factor:0.5 [e4 c4 c4 g3]) c4 stretch(factor:0.5 [c4 g3]) c4
  ])]
  0.3527#[partition([
    stretch(factor:4.0 [silence]) stretch(factor:0.5 [c3 d3 e3 c3 c3 d3 e3 c3 e3 f3]) g3
    stretch(factor:0.5 [e3 f3]) g3 stretch(factor:0.5 [c3 g2]) c3 stretch(factor:0.5 [c3 g2]) c3])]
])]
