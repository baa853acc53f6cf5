[stretch(factor:0.5 [merge([
  2.0#[partition([line(velocity:101.6 [
    c4 d4 e4 c4 c4 d4 e4 c4 e4 f4 g4*2 e4 f4 g4*2 g4*3/4@127 a4/4@127 g4/2@127 f4/2@127 e4 c4
    g4*3/4@127 a4/4@127 g4/2@127 f4/2@127 e4 c4 c4 g3 c4*2 c4 g3 c4*2])])]])])]
