% 4/4, 60 bpm, 1 bar
[song(ticks:1000 frames:25 round:down [
  track(channel:0 velocity:90 hold:250 length:2+581/1000 [
    c4/3 d4/3 e4/3 f4/3<1 g4/3<1 a4/3<1 b4/3<2 c5*2/3<2])])]  % bar 1
