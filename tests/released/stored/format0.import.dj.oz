% 4/4, 100 bpm, 2 bars
[song(tempo:100 format:0 ticks:96 [
  track(channel:0 velocity:90 gap:6 length:7+15/16 [c4 d4 e4 f4 | g4 a4 b4 c5])  % bars 1-2
  track(channel:4 instrument:glockenspiel velocity:90 [
    c5/2 d5/2 e5/2 f5/2 g5/2 a5/2 b5/2 c6/2])  % bar 1
  track(channel:9 velocity:90 hold:10 length:7+1/10 [
    kick snare electric_snare low_floor_tom |  % bar 1
    high_floor_tom low_tom low_mid_tom high_mid_tom])])]  % bar 2
