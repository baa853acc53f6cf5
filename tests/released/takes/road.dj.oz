% Down the Road: 4/4, F major, 96 to 132 bpm, 16 bars
[song(name:'Down the Road' tempo:132 meter:4#4 key:'F major' upbeat:1 swing:2/3 [
  track(name:'Voice' instrument:voice_oohs [
    dynamic(mp) c4/2 d4/2 |  % bar 0
    lyrics('Oh, it\'s')
    repeat([
      f4 a4 c5*3/2 a4/2 | bb4 d5 c5*2 | a4/2 a4/2 g4/2 f4/2 d4 f4 |  % bars 1-3
      lyrics([
        'down the wind-ing | road we go, | o-ver hill and hol-low,'
        'up the ston-y | track we climb, | wet with wind and wea-ther,'])
      g4*3 rest/2 c4/2 | cresc f4 a4 c5 eb5 |  % bars 4-5
      lyrics(['slow; and | where the riv-er' 'late; and | when the lan-terns'])
      d5/2-. d5/2-. c5/2 bb4/2 dynamic(f) d5*2 |  % bar 6
      lyrics(['runs a-long the shore,' 'glim-mer on the moor,'])
      ending(1 [
        bb4 a4 g4 e4 | f4*2 rest dynamic(mp) c4/2 d4/2 |  % bars 7-8
        lyrics('we will fol-low | too. And it\'s')])
      ending(2 [
        rit bb4 a4 g4*7/8 b4/8 c5 | set(tempo:96) f5*4 |  % bars 15-16
        lyrics('we are near- _ ly | home.')])])])
  track(name:'Guitar' instrument:acoustic_guitar_nylon unit:1/2 [
    rest*2 |  % bar 0
    repeat([
      rest*2 dynamic(mp) [a3 c4 f4]-. rest*3 [a3 c4 f4]-. [a3 c4 f4] |  % bar 1
      rest*2 [bb3 d4 f4]-. rest*3 [a3 c4 f4]-. [a3 c4 f4] |  % bar 2
      rest*2 [a3 d4 f4]-. rest*3 [a3 d4 f4]-. [a3 d4 f4] |  % bar 3
      rest*2 [g3 bb3 c4 e4]-. rest*3 [g3 bb3 c4 e4]-. [g3 bb3 c4 e4] |  % bar 4
      rest*2 [a3 c4 f4]-. rest*3 [a3 c4 eb4 f4]-. [a3 c4 eb4 f4] |  % bar 5
      rest*2 [bb3 d4 f4]-. rest*3 [bb3 d4 f4]-. [bb3 d4 f4] |  % bar 6
      ending(1 [
        rest*2 [g3 bb3 d4 f4]-. rest*3 [g3 bb3 c4 e4]-. [g3 bb3 c4 e4] |  % bar 7
        rest*2 [a3 c4 f4]-. rest*3 [a3 c4 f4]-. [a3 c4 f4]])  % bar 8
      ending(2 [
        rest*2 [g3 bb3 d4 f4]-. rest*3 [g3 bb3 c4 e4]-. [g3 bb3 c4 e4] |  % bar 15
        [a3 c4 f4]*8])])])  % bar 16
  track(name:'Bass' instrument:acoustic_bass [
    rest |  % bar 0
    repeat([
      dynamic(mf) f2 a2 c3 a2 | bb2 d3 f2 e2 | d2 f2 a2 d3 | c3 bb2 g2 c2 |  % bars 1-4
      f2 g2 a2 f2 | bb2 f2 d2 f2 |  % bars 5-6
      ending(1 [g2 bb2 c3 c2 | f2 a2 g2 c2])  % bars 7-8
      ending(2 [g2 bb2 c3 c2 | f2*4])])])  % bars 15-16
  track(name:'Drums' kit:standard [
    voice([
      dynamic(mp) rest |  % bar 0
      repeat([
        ride ride/2 ride/2 ride ride/2 ride/2 | same x5 |  % bars 1-6
        ending(1 [ride ride/2 ride/2 ride ride/2 ride/2 | same])  % bars 7-8
        ending(2 [ride ride/2 ride/2 ride ride/2 ride/2 | crash rest*3])])])  % bars 15-16
    voice([
      snare/2 x2 |  % bar 0
      repeat([
        kick snare kick snare | same x5 |  % bars 1-6
        ending(1 [kick snare kick snare | same])  % bars 7-8
        ending(2 [kick snare kick snare | kick rest*3])])])])  % bars 15-16
  % How it was played. Delete from here on for the plain music.
  take(
    start(written(tempo=132))
    bar(15 @120 written(tempo=[129.75#120 127.5 125.25 123 120.75 118.5 116.25 114 111.75 109.5
      107.25 105 102.75 100.5 98.25]))
    bar(16 written(tempo=96))
    track(
      start(tempo:132)
      bar(15 @120 tempo:[129.75#120 127.5 125.25 123 120.75 118.5 116.25 114 111.75 109.5
        107.25 105 102.75 100.5 98.25])
      bar(16 tempo:96))
    track('Voice' notes:63 opens:[c4 d4 f4] dynamics:[mf#-4]
      bar(5 13 [f4 a4-1 c5-3 eb5]) bar(6 14 [d5/2-5 d5-6 c5-7 bb4-7 d5+8])
      bar(15 [bb4 a4 g4*7/8!1.09 b4/8<20!1.5 c5]))
    track('Guitar' notes:154 opens:[a3 c4 f4] channel:1 touch:-4
      bar(1 8 9 [rest*1 [a3 c4 f4]*2 [a3 c4 f4]/2 [a3 c4 f4]+10])
      bar(2 10 [rest*1 [bb3 d4 f4]*2 [a3 c4 f4]/2 [a3 c4 f4]+10])
      bar(3 11 [rest*1 [a3 d4 f4]*2 [a3 d4 f4]/2 [a3 d4 f4]+10])
      bar(4 12 [rest*1 [g3 bb3 c4 e4]*2 [g3 bb3 c4 e4]/2 [g3 bb3 c4 e4]+10])
      bar(5 13 [rest*1 [a3 c4 f4]*2 [a3 c4 eb4 f4]/2 [a3 c4 eb4 f4]+10])
      bar(6 14 [rest*1 [bb3 d4 f4]*2 [bb3 d4 f4]/2 [bb3 d4 f4]+10])
      bar(7 15 [rest*1 [g3 bb3 d4 f4]*2 [g3 bb3 c4 e4]/2 [g3 bb3 c4 e4]+10])
      bar(16 [[a3 c4 f4]]))
    track('Bass' notes:61 opens:[f2 a2 c3] channel:2)
    track('Drums' notes:154 opens:[snare snare kick] channel:9 touch:6
      start(written(kit=standard)) bar(0 [snare/2 snare])
      bar(1..15 [ride ride/2 ride ride*1 ride/2 ride] [kick snare!.667 kick snare!.667])
      bar(16 [crash!4] [kick!4]))
    % Checksums, by which each bar is found again after an edit.
    outline(first:0 length:1 29.0.0 length:4 463.879.505 762.947.603 467.355.154 210.406.959
        839.616.540 812.949.238 737.484.350 979.879.529 463.879.505 762.947.603 467.355.154
        210.406.959 839.616.540 812.949.238 956.484.350 955.306.278))
])]
