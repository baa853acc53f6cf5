% 4/4, 80 to 150 bpm, 3 bars
[song(format:2 [
  track(channel:0 tempo:150 velocity:90 [c4 d4 e4 f4 | g4 a4 b4 c5])  % bars 1-2
  track(channel:1 tempo:80 velocity:90 gap:40 length:3+11/12 [
    c4/2 d4/2 e4/2 f4/2 g4/2 a4/2 b4/2 c5/2])])]  % bar 1
