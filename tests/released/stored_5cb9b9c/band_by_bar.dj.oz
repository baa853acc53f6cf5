% Band: 4/4, C major, 100 bpm, 12 bars
[song(name:'Band' tempo:100 meter:4#4 key:'C major' [
  track(instrument:flute [
    dynamic(mf)
    a5*2 b5 e5 lyrics('tree home road') |  % bar 1
    c5*2 d5 e5 lyrics('home snow lake') |  % bar 2
    f5*2 b5 c5 lyrics('moon star star') |  % bar 3
    c6/2 c6/2 b5 c6 f5 lyrics('moon star lane star moon') |  % bar 4
    d5/2 c6/2 f5 c5 g5 lyrics('lane snow tree star lake') |  % bar 5
    d5/2 c6/2 f5 c5 g5 lyrics('lane hill wind home lane') |  % bar 6
    g5 d5 d5 b5 lyrics('lake rain road star') |  % bar 7
    b5 d5 c5*2 lyrics('road lane rain') |  % bar 8
    a5*2 b5 e5 lyrics('hill lake sun') |  % bar 9
    c5*2 d5 e5 lyrics('lake lake lake') |  % bar 10
    f5/2 e5/2 c6 c6 g5 lyrics('home tree rain home road') |  % bar 11
    a5 b5 e5*2 lyrics('rain road sun')])  % bar 12
  track(instrument:electric_piano_1 [
    voice(staff:1 [
      dynamic(mp)
      g3*2 g3*2 |  % bar 1
      [a3 c4]*2 [a3 c4]*2 |  % bar 2
      [b3 d4]*2 [b3 d4]*2 |  % bar 3
      e3*2 e3*2 |  % bar 4
      g3*2 g3*2 |  % bar 5
      g3*2 g3*2 |  % bar 6
      [b3 d4]*2 [b3 d4]*2 |  % bar 7
      e3*2 e3*2 |  % bar 8
      g3*2 g3*2 |  % bar 9
      [a3 c4]*2 [a3 c4]*2 |  % bar 10
      [b3 d4]*2 [b3 d4]*2 |  % bar 11
      e3*2 e3*2])  % bar 12
    voice(staff:2 [
      pedal [c3 e3]*2 [c3 e3]*2 |  % bar 1
      pedal f3*2 f3*2 |  % bar 2
      pedal g3*2 g3*2 |  % bar 3
      pedal [a2 c3]*2 [a2 c3]*2 |  % bar 4
      pedal [c3 e3]*2 [c3 e3]*2 |  % bar 5
      pedal [c3 e3]*2 [c3 e3]*2 |  % bar 6
      pedal g3*2 g3*2 |  % bar 7
      pedal [a2 c3]*2 [a2 c3]*2 |  % bar 8
      pedal [c3 e3]*2 [c3 e3]*2 |  % bar 9
      pedal f3*2 f3*2 |  % bar 10
      pedal g3*2 g3*2 |  % bar 11
      pedal [a2 c3]*2 [a2 c3]*2])])  % bar 12
  track(kit:standard [
    voice([
      dynamic(mf)
      hat hat hat hat |  % bar 1
      hat hat hat hat |  % bar 2
      hat hat hat hat |  % bar 3
      hat hat hat hat |  % bar 4
      hat hat hat hat |  % bar 5
      hat hat hat hat |  % bar 6
      hat hat hat hat |  % bar 7
      hat hat hat hat |  % bar 8
      hat hat hat hat |  % bar 9
      hat hat hat hat |  % bar 10
      hat hat hat hat |  % bar 11
      hat hat hat hat])  % bar 12
    voice([
      kick snare kick snare |  % bar 1
      kick snare kick snare |  % bar 2
      kick snare kick snare |  % bar 3
      kick snare kick snare |  % bar 4
      kick snare kick snare |  % bar 5
      kick snare kick snare |  % bar 6
      kick snare kick snare |  % bar 7
      kick snare kick snare |  % bar 8
      kick snare kick snare |  % bar 9
      kick snare kick snare |  % bar 10
      kick snare kick snare |  % bar 11
      kick snare kick snare])])  % bar 12
  % How it was played. Delete from here up to the last ])] for the plain music.
  take(format:0 lyrics_follow:true
    start(written(tempo=100))
    track(notes:45 opens:[a5 b5 e5] touch:-1 release:47
      start(sysex:gm_on tempo:100 name:'Voice' instrument volume:100 name:'Keys' name:'Drums')
      bar(1 [a5*2-5!.861 b5*1+4<2!.856^56 e5-2>4!.85^34]
        lyric~'/tree ' @700 bend:[241#40 -9 222] @960 lyric~'home ' @1440 lyric~'road ')
      bar(2 [c5*2+8<1!.812^46 d5*1+3>10!.812^32 e5-1<12!.873^42]
        lyric~'/home ' tempo:99.8336 @700 bend:[287#40 -177 6] @960 lyric~'snow '
        @1440 lyric~'lake ')
      bar(3 [f5*2+5>4!.807^54 b5*1+3>4!.865^36 c5<5!.825^53]
        tempo:99.6677 lyric~'/moon ' @700 bend:[-100#40 -294 -4] @960 lyric~'star '
        @1440 lyric~'star ')
      bar(4 [c6/2+6<4!.88^33 c6-2<4!.88^55 b5*1+8<4!.823^50 c6-3<5!.83^55 f5-3>11!.838^56]
        lyric~'/moon ' tempo:100 @240 lyric~'star ' @480 lyric~'lane ' @700 bend:[237#40 -100
        76] @960 lyric~'star ' @1440 lyric~'moon ')
      bar(5 [d5/2<7!.82^34 c6-5>11!.862 f5*1-4<10!.823^40 c5-6<6!.808^31 g5-4>11!.815]
        lyric~'/lane ' tempo:99.8336 @240 lyric~'snow ' @480 lyric~'tree ' @700 bend:[34#40 2
        -52] @960 lyric~'star ' @1440 lyric~'lake ')
      bar(6 [d5/2-5>3!.85^39 c6-1<11!.804^46 f5*1-6<1!.83^49 c5+7>10!.802^35 g5+6>6!.875^60]
        tempo:99.6677 lyric~'/lane ' @240 lyric~'hill ' @480 lyric~'wind ' @700 bend:[277#40
        292 -190] @960 lyric~'home ' @1440 lyric~'lane ')
      bar(7 [g5-5>2!.852^45 d5+3>2!.827^53 d5+4<1!.858^44 b5-3>3!.846]
        tempo:100 lyric~'/lake ' @480 lyric~'rain ' @700 bend:[-123#40 -151 216]
        @960 lyric~'road ' @1440 lyric~'star ')
      bar(8 [b5+4>12!.877^52 d5-6>7!.835^38 c5-6>10!.853^39]
        tempo:99.8336 lyric~'/road ' @480 lyric~'lane ' @700 bend:[199#40 22 -135]
        @960 lyric~'rain ')
      bar(9 [a5*2+3<2!.855^54 b5*1+3<10!.835^34 e5<5!.858^56]
        lyric~'/hill ' tempo:99.6677 @700 bend:[22#40 108 64] @960 lyric~'lake '
        @1440 lyric~'sun ')
      bar(10 [c5*2+6>12!.82 d5*1+6>10!.804^46 e5+2!.875^45]
        tempo:100 lyric~'/lake ' @700 bend:[-137#40 -180 287] @960 lyric~'lake '
        @1440 lyric~'lake ')
      bar(11 [f5/2+2<1!.825^46 e5-5>6!.804^44 c6*1+8<1!.82^33 c6<6!.869^48 g5-4<9!.856^30]
        lyric~'/home ' tempo:99.8336 @240 lyric~'tree ' @480 lyric~'rain ' @700 bend:[-171#40
        99 158] @960 lyric~'home ' @1440 lyric~'road ')
      bar(12 [a5-2<10!.835^60 b5+1!.835^43 e5-2>3!.858^58]
        lyric~'/rain ' tempo:99.6677 @480 lyric~'road ' @700 bend:[292#40 -196 -279]
        @960 lyric~'sun '))
    part(notes:72 opens:[c3 e3 g3] channel:1 late:1 release:43
      start(written(pedal) instrument volume:100)
      bar(1 [g3*2-7<1!.82^39 g3-1!.814^33]
        [[c3+7>8!.805^57 e3+1>3!.873^37]*2 [c3-7<3!.818 e3+6<5!.83^52]]
        @60 sustain:[127#1740 0] @300 expression:90)
      bar(2 [[a3-4>7!.867^31 c4+6>6!.803^54]*2 [a3-4>1!.809^49 c4<6!.84^55]]
        [f3*2-2<2!.826^30 f3-2>5!.814]
        written(pedal) @61 sustain:[127#1739 0] @300 expression:91)
      bar(3 [[b3-1<3!.874^37 d4+1>7!.824]*2 [b3+3<3!.842^56 d4-3<2!.862^50]]
        [g3*2-6>6!.824^53 g3+4>10!.829^57]
        written(pedal) @62 sustain:[127#1738 0] @300 expression:92)
      bar(4 [e3*2+7>5!.879^31 e3+7>8!.873^48]
        [[a2+5>2!.862^33 c3-5<1!.806^54]*2 [a2-4<9!.802^51 c3<5!.807^44]]
        written(pedal) @63 sustain:[127#1737 0] @300 expression:93)
      bar(5 [g3*2-2>10!.81^36 g3-3>5!.853]
        [[c3-6>10!.84^48 e3-5>9!.875^59]*2 [c3-5!.814^54 e3+7>1!.805^44]]
        written(pedal) @64 sustain:[127#1736 0] @300 expression:94)
      bar(6 [g3*2<3!.852^56 g3+3!.83^51]
        [[c3-7<2!.88^49 e3-2>9!.852^33]*2 [c3<8!.852^41 e3-2>5!.828^54]]
        written(pedal) @65 sustain:[127#1735 0] @300 expression:95)
      bar(7 [[b3-5>11!.825^50 d4+7<1!.82^55]*2 [b3-4>1!.857^40 d4-7<3!.802^53]]
        [g3*2+5<12!.807^51 g3-7<7!.876^31]
        written(pedal) @66 sustain:[127#1734 0] @300 expression:96)
      bar(8 [e3*2+5>6!.802^36 e3-5>11!.879^52]
        [[a2+6<6!.804^52 c3+1<4!.821^38]*2 [a2+4>9!.855^36 c3+5<7!.809^50]]
        written(pedal) @67 sustain:[127#1733 0] @300 expression:97)
      bar(9 [g3*2-7>1!.833^45 g3+1>9!.849^40]
        [[c3-6>11!.825^42 e3+3>8!.869^57]*2 [c3+7<3!.844^57 e3-7<7!.801^60]]
        written(pedal) @68 sustain:[127#1732 0] @300 expression:98)
      bar(10 [[a3+2<3!.859^47 c4<1!.85^47]*2 [a3-7<2!.828^51 c4-3<1!.849^32]]
        [f3*2+4>6!.841^35 f3+4<8!.824^55]
        written(pedal) @69 sustain:[127#1731 0] @300 expression:99)
      bar(11 [[b3+5!.848^42 d4+3>2!.876]*2 [b3-3<6!.835^49 d4+6>4!.867^59]]
        [g3*2+7<3!.853^52 g3+4<9!.862^35]
        written(pedal) @70 sustain:[127#1730 0] @300 expression:100)
      bar(12 [e3*2+3>9!.829^50 e3-4<10!.825^56]
        [[a2-2>4!.873^50 c3+4>9!.834^38]*2 [a2+1<8!.85^45 c3-7<12!.841^53]]
        written(pedal) @71 sustain:[127#1729 0] @300 expression:101))
    part(notes:96 opens:[kick hat snare] channel:9 touch:1 late:-1 hold:101 release:56
      start(kit volume:100)
      bar(1 [hat+5>1!1.04^30 hat+4<8!.95^42 hat+1<4!.96^44 hat-8<2!1.02^32]
        [kick-6>1!1.04^39 snare+1<1!1.03^43 kick+1>2!.99^32 snare>10!.96^46])
      bar(2 [hat-7<7!.99^48 hat-7>3^52 hat-5>3!.97^31 hat+1<11!1.02^59]
        [kick-6>12!.99^53 snare+5>4^41 kick-5>3!.96^53 snare+5<11!1.01^43])
      bar(3 [hat-3<8!.97^42 hat-2<2!.99 hat+1!1.03^48 hat-7>5^38]
        [kick-4>7!1.03^36 snare+3>10^53 kick-5!1.01^45 snare+3<6!.96^57])
      bar(4 [hat-3<9!.96^57 hat+2<9!1.03^55 hat+1<4!1.02^55 hat+6<1!.96^33]
        [kick+4>9!.96^31 snare-7!1.05 kick+3<1!.97^41 snare-2>12!1.01^35])
      bar(5 [hat+6>2!1.01^53 hat+4!1.02^46 hat+5>4!1.03 hat-5>5!.98^48]
        [kick+3!1.02^45 snare+2<6!.98^60 kick<3^47 snare-6>5!.99])
      bar(6 [hat+6<10!1.02^52 hat<10!1.04^41 hat-4<2!.96^55 hat-1>7!1.02]
        [kick-3>10!1.04^31 snare>4!.99^35 kick+3<11!1.03^39 snare+5<2!.98^45])
      bar(7 [hat+1<11!1.02^39 hat+5<5!.98^32 hat>10!.96^36 hat-2>2!1.04^46]
        [kick-8>9!.98 snare+5>2!.97^30 kick+4>4!1.04^52 snare+2<7!.96^52])
      bar(8 [hat+6<1!.97^32 hat+6>6!1.02^44 hat-7>8!.97^37 hat-5<6^43]
        [kick>2!.98 snare+1>8!1.04^34 kick+1>5!1.03^60 snare+6>12!1.01^36])
      bar(9 [hat+6!1.02^48 hat>3!.98^30 hat-2<10!.98^52 hat-4>4!1.02^50]
        [kick-7<8!1.01^31 snare+6<5!.97^32 kick+1<1!1.04^35 snare-1<10^48])
      bar(10 [hat+3<4^60 hat-7<5^50 hat<6!.99^33 hat-5>7!.97^44]
        [kick-4>11^52 snare-4<9!1.01^32 kick-1<6!.97^40 snare-8<4!1.02^46])
      bar(11 [hat<7!.97^30 hat<6 hat-8<4!.99^48 hat-6>13!.97^45]
        [kick-3<1!1.04^32 snare-4>2!1.04^34 kick-5<8!1.04^32 snare<2!1.03^42])
      bar(12 [hat-3!1.03^55 hat+5<9!.97^57 hat+6<3!.96^43 hat>2!.98^38]
        [kick-3>5!1.01 snare>9!1.04^37 kick-7<11!.97^54 snare+6<4!1.04^40]))
    % Checksums, by which each bar is found again after an edit.
    outline(first:1
      length:4
      21.643.465 382.16.465 466.500.465 330.3.465 300.643.465 300.643.465
      23.500.465 151.3.465 21.643.465 382.16.465 798.500.465 856.3.465))
])]
