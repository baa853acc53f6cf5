% 4/4, 120 bpm, 2 bars
[song([
  track(channel:0 port:0 channel_prefix:0 instrument:reed_organ velocity:90 gate:5/6 length:7+5/6 [
    c4 d4 e4 f4 | g4 a4 b4 c5])  % bars 1-2
  track(channel:0 port:1 channel_prefix:0 instrument:accordion velocity:90 gate:5/6 length:7+5/6 [
    c3 d3 e3 f3 | g3 a3 b3 c4])])]  % bars 1-2
