[stretch(factor:0.5 [merge([
  1.2#[partition([line(instrument:triangle
      envelope:adsr(attack:0.05 decay:0.05 sustain:0.8 release:0.05) velocity:101.6 [
    c4 d4 e4 c4 c4 d4 e4 c4 e4 f4
    envelope(shape:adsr(attack:0.05 decay:0.05 sustain:0.8 release:0.5) [g4*2]) e4 f4
    envelope(shape:adsr(attack:0.05 decay:0.05 sustain:0.8 release:0.5) [g4*2]) g4*3/4@127 a4/4@127
    g4/2@127 f4/2@127 e4 c4 g4*3/4@127 a4/4@127 g4/2@127 f4/2@127 e4 c4 c4 g3
    envelope(shape:adsr(attack:0.05 decay:0.05 sustain:0.8 release:0.5) [c4*2]) c4 g3
    envelope(shape:adsr(attack:0.05 decay:0.05 sustain:0.8 release:0.5) [c4*2])])])]
  0.8#[partition([line(instrument:sine velocity:88.9 [
    rest*4 rest*4 c3 d3 e3 c3 c3 d3 e3 c3 e3 f3 g3*2 e3 f3 g3*2 c3 g2 c3*2 c3 g2 c3*2])])]])])]
