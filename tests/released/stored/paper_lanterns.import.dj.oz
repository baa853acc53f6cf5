% Paper Lanterns: 3/4, G major, 78 to 108 bpm, 35 bars
local
  FluteA = line([
    d5*3/2 b4/2 g5@92 | f#5*3/2 e5/2 d5 | e5*3/2 b4/2 g5@92 | f#5 d5*2 |  % bars 5-8
    e5*3/2 f#5/2 g5@96 | d5*3/2 c5/2 b4])  % bars 9-10
  HarpA = line([
    d3@56 c4 f#3 | g3@56 g4 b3 | d3@56 d4 f#3 | e3@56 e4 g3 | b2@56 b3 d3 |  % bars 4-8
    c3@56 c4 e3 | g3@56 g4 b3])  % bars 9-10
in
[song(ticks:960 [
  track(name:'Paper Lanterns' tempo:108 meter:3#4 key:'G major' length:102+1/2 [
    lane([rest*96 set(meter:3#4)])  % bar 33
    lane(tempo:[rest*84 104#3 96#3 88#3 78#3 108#0])])  % bars 29-33
  track(name:'Flute' channel:0 instrument:flute volume:86 velocity:84 gate:19/20 length:102+1/2 [
    voice([
      rest*12 | FluteA | c5 e5 b4/2 c5/2 | a4*2 rest | d#5 f#5@90 a5@98 | g#5*2@94 e5 |  % bars 1-14
      c#5 e5@90 g5@98 | f#5*2@94 d5 | b4 d5@90 f5@98 | e5*2@94 c5 | a4/2 b4/2 c5 e5 |  % bars 15-19
      d5*2 c5 | FluteA | a4 c5 f#4 | g4*2 rest | e5*3/2 g5/2 c6 | c6*3/2 g5/2 d#5 |  % bars 20-30
      d5*3 | tie*3])  % bars 31-32
    lane([rest*96 set(volume:100 bend:0 expression:127 instrument:acoustic_grand_piano)])  % bar 33
    lane(step:1/8 bend:[rest*720 ~2400 ~1200 ~400 0#0])  % bar 31
    lane(step:1/2 expression:[rest*180 127#4 118 108 96 84 70 56 42 28#0])])  % bars 31-32
  track(name:'Clarinet' channel:1 instrument:clarinet volume:82 velocity:54 length:102+1/2 [
    voice([
      rest*36 | a4*3 | g#4*3 | g4*3 | f#4*3 | f4*3 | e4*3 | e4*3 |  % bars 1-19
      f#4*3 | b4*2 d4 | a4*2 f#4 | g4*2 b4 | b4 f#4*2 | g4*3/2 a4/2 e4 |  % bars 20-25
      b4*3/2 a4/2 g4 | f#4 e4 c4 | b3*2 rest | g4*3 | d#4*2 g4 | b4*3@44 | tie*3])  % bars 26-32
    lane([rest*96 set(volume:100 instrument:acoustic_grand_piano)])])  % bar 33
  track(name:'Harp' channel:2 instrument:orchestral_harp volume:92 velocity:44 gate:3/4
      length:102+1/2 [
    voice([
      rest/2 d4 d4 d4/2 | tie/2 g3 g3 g3/2 |  % bars 1-2
      repeat(amount:2 [tie/2 d4 d4 d4/2 | tie/2 a3 a3 a3/2]) | tie/2 b3 b3 b3/2 |  % bars 3-7
      tie/2 f#3 f#3 f#3/2 | tie/2 g3 g3 g3/2 | tie/2 d4 d4 d4/2 | tie/2 e4 e4 e4/2 |  % bars 8-11
      tie/2 a3 a3 a3/2 | tie/2 f#4 f#4 f#4/2 | tie/2 b3 b3 b3/2 | tie/2 e4 e4 e4/2 |  % bars 12-15
      tie/2 a3 a3 a3/2 | tie/2 d4 d4 d4/2 | tie/2 g3 g3 g3/2 | tie/2 e4 e4 e4/2 |  % bars 16-19
      tie/2 a3 a3 a3/2 | tie/2 d4 d4 d4/2 | tie/2 a3 a3 a3/2 | tie/2 b3 b3 b3/2 |  % bars 20-23
      tie/2 f#3 f#3 f#3/2 | tie/2 g3 g3 g3/2 | tie/2 d4 d4 d4/2 | tie/2 a3 a3 a3/2 |  % bars 24-27
      tie/2 d4 d4 d4/2 | tie/2 g3 g3 g3/2 | tie/2 g3 g3 g3/2 | tie/2 d4 d4 d4/2 |  % bars 28-31
      tie/2])  % bar 32
    voice([
      g3@56 g4 b3 | c3@56 c4 e3 | g3@56 g4 b3 | HarpA | a3@56 a4 c4 | d3@56 d4 f#3 |  % bars 1-12
      b3@56 a4 d#4 | e3@56 e4 g#3 | a3@56 g4 c#4 | d3@56 d4 f#3 | g3@56 f4 b3 |  % bars 13-17
      c3@56 c4 e3 | a3@56 a4 c4 | HarpA | d3@56 c4 f#3 | g3@56 g4 b3 | c3@56 c4 e3 |  % bars 18-29
      c3@56 c4 d#3 | g3@56 g4 b3 | [g3 d4 b4]*3@40 | tie])  % bars 30-33
    lane([rest*96 set(volume:100 instrument:acoustic_grand_piano)])])  % bar 33
  track(name:'Bass' channel:3 instrument:acoustic_bass volume:84 velocity:66 gate:9/10
      length:102+1/2 [
    voice([
      rest*6 | g2*3 | d2*3 | g2*3 | f#2*3 | e2*3 | b2*3 | c3*3 |  % bars 1-9
      b2*2 g2 | a2*3 | d2*2 d3 | b2*2 f#2 | e2*2 g#2 | a2*2 e2 | d2*2 f#2 | g2*2 d2 |  % bars 10-17
      c2*2 e2 | a2*3 | d2*3 | g2*3 | f#2*3 | e2*3 | b2*3 | c3*3 |  % bars 18-25
      b2*2 g2 | d2*3 | g2*2 b2 | c3*3 | c3*3 | g2*3 | g2*3@54])  % bars 26-32
    lane([rest*96 set(volume:100 instrument:acoustic_grand_piano)])])  % bar 33
  track(name:'Drums' channel:9 velocity:34 length:102+1/2 [
    rest*36 | repeat(amount:8 [kick@48 hat hat@28 | kick@42 hat hat/2@26 hat/2@30]) |  % bars 1-28
    open_triangle@40])  % bar 29
  track(name:'Tempo' length:102+1/2)
  track(length:102+1/2 [
    lane([rest*96 set(key:'G major')])])  % bar 33
  track(channel:0 velocity:56 [
    voice([
      rest*96 | g5/2 b5/2 d6/2 [g5@25 g6]/2 b5/2@25 d6/2@25 |  % bars 1-33
      [g5@11 g6@25]/2 b5/2@11 d6/2@11 [g5@5 g6@11]/2 b5/2@5 d6/2@5 | g6/2@5])  % bars 34-35
    lane([rest*96 set(name:'Celesta' instrument:celesta)])])])]  % bar 33
end
