% 4/4, 120 bpm, 8 bars
local
  PartA = line([
    c4/2 d4*3/2 e4*2 | tie/2 f4*7/2 | g4*4 | tie/2 a4*7/2 | tie*2 b4*2 | tie*4 |  % bars 1-6
    tie/2 c5*7/2 | tie*4])  % bars 7-8
in
[song([
  track(channel:0 velocity:90 gate:1/2 length:28+1/4 [PartA])  % bars 1-8
  track(channel:1 velocity:80 gap:7 length:31+473/480 [PartA])  % bars 1-8
  track(channel:2 length:8+5/16 [
    c4@50^0~301 d4@51^1~348 e4@52^2~395>9 f4@53^3~442<9 |  % bar 1
    g4@54^4~489 a4@55^5~536>9 b4@56^6~583<9 c5@57^7~630 | tie/2])  % bars 2-3
  track(channel:3 velocity:90 length:2+13/24 [c4/3~0 c#4/3 eb4*7/3~900])])]  % bar 1
end
