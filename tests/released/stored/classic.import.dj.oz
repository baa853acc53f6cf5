% 4/4, 120 bpm, 2 bars
[song(tempo:120 format:classic ticks:500 [
  track(channel:0 velocity:120 gap:50 length:7+9/10 [c4 c4 c4 d4 | e4*2 d4*2])])]  % bars 1-2
