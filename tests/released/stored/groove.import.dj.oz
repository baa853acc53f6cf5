% Groove: 4/4, E minor, 108 bpm, 8 bars
[song(name:'Groove' tempo:108 meter:4#4 key:'E minor' [
  track(name:'Lead' channel:0 instrument:overdriven_guitar bend_range:2 velocity:92 [
    voice([
      rest*8 | e4 g4/2 a4/2 a4*2@110 | tie g4/2 e4/2 d4/3 e4/3 g4/3 e4 |  % bars 1-4
      rest a4/2 c5/2 d5*2@115 | tie c5/2 a4/2 g4 a4 | b4*3/2 a4/2 g4/2 e4/2 d4 |  % bars 5-7
      e4*4])  % bar 8
    lane(lyric:[rest*8 'Roll' 'on'#1/2 'and'#1/2 'on'#0])  % bar 3
    lane(step:1/4 bend:[
      rest*40 2000 4000 6000 8191#7 4000 0#19 2000 4000 6000 8191#5 4000 0#0])])  % bars 3-5
  track(name:'Bass' channel:1 instrument:electric_bass_finger volume:110 gate:9/10 [
    repeat(amount:2 [  % bars 1-4
      e2*3/2 b2/2 e2/2 g2/2 a2/2 a#2/2 | b2 rest/2 d3/2 b2/2 a2/2 g2/2 e2/2]) |  % bars 1-2
    a2*3/2 e3/2 a2/2 c3/2 d3/2 d#3/2 | e3 rest/2 g3/2 e3/2 d3/2 c3/2 a2/2 |  % bars 5-6
    e2*3/2 b2/2 e2/2 g2/2 a2/2 a#2/2 | b2 rest/2 d3/2 b2/2 a2/2 g2/2 e2/2])  % bars 7-8
  track(name:'Drums' channel:9 velocity:88 hold:60 [
    repeat(amount:2 [  % bars 1-8
      repeat(amount:3 [  % bars 1-3
        [kick hat]/2 hat/2 [snare hat]/2 hat/2 [kick hat]/2 [kick hat]/2 [snare hat]/2  % bar 1
          open_hat/2]) |
      kick snare/2 snare/2 high_tom/3 low_mid_tom/3 low_tom/3 [kick crash]])])])]  % bar 4
