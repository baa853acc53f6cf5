% Band: 4/4, C major, 100 bpm, 12 bars
[song(name:'Band' tempo:100 meter:4#4 key:'C major' [
  track(name:'Voice' instrument:flute [
    dynamic(mf) e5 b5/2 c5/2 d5*2 | d5 a5 c5*2 | f5 c5 d5*2 |  % bars 1-3
    lyrics('rain wind star road | sun hill moon | tree star sun')
    b5/2 d5/2 f5 d5 b5 | d5 f5 c5 b5 | same |  % bars 4-6
    lyrics('tree lane tree rain wind | lake rain sun sun | lane road tree hill')
    e5/2 d5/2 g5 e5 d5 | f5 a5 d5*2 | e5 b5/2 c5/2 d5*2 |  % bars 7-9
    lyrics('hill hill road sun home | lake rain moon | hill star tree hill')
    d5 a5 c5*2 | f5 e5/2 f5/2 d5*2 | g5 c6 a5*2 |  % bars 10-12
    lyrics('star lake road | star tree lake star | lake lane hill')])
  track(name:'Keys' instrument:electric_piano_1 [
    voice(staff:1 [
      dynamic(mp) g3*2 g3*2 | [a3 c4]*2 x2 | [b3 d4]*2 x2 | e3*2 e3*2 |  % bars 1-4
      g3*2 g3*2 | g3*2 g3*2 | [b3 d4]*2 x2 | e3*2 e3*2 |  % bars 5-8
      g3*2 g3*2 | [a3 c4]*2 x2 | [b3 d4]*2 x2 | e3*2 e3*2])  % bars 9-12
    voice(staff:2 [
      pedal [c3 e3]*2 x2 | pedal f3*2 f3*2 | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2 |  % bars 1-4
      pedal [c3 e3]*2 x2 | same | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2 |  % bars 5-8
      pedal [c3 e3]*2 x2 | pedal f3*2 f3*2 | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2])])  % bars 9-12
  track(name:'Drums' kit:standard [
    voice([dynamic(mf) hat x4 | same x11])  % bars 1-12
    voice([kick snare kick snare | same x11])])  % bars 1-12
  % How it was played. Delete from here up to the last ])] for the plain music.
  take(lyrics_follow:true start(written(tempo=100))
    track(
      start(sysex:gm_on tempo:100) bar(2 5 8 11 tempo:99.8336) bar(3 6 9 12 tempo:99.6677)
      bar(4 7 10 tempo:100))
    track('Voice' notes:45 opens:[e5 b5 c5] release:32
      start(instrument volume:100)
      bar(1 [e5+2>11!.835 b5/2+5>4!.833^40 c5+3>3!.833 d5+6>6!.864^40]
        lyric~'/rain ' @480 lyric~'wind ' @700 bend:[58#40 208 293] @720 lyric~'star '
        @960 lyric~'road ')
      bar(2 [d5+3<7!.812^37 a5-5>3!.867^38 c5+1<12!.811^41]
        lyric~'/sun ' @480 lyric~'hill ' @700 bend:[279#40 26 -172] @960 lyric~'moon ')
      bar(3 [f5-3>11!.827^45 c5-4<7!.842^60 d5+1<1!.811^59]
        lyric~'/tree ' @480 lyric~'star ' @700 bend:[240#40 5 -207] @960 lyric~'sun ')
      bar(4 [b5/2-1>9!.81^55 d5+7>12!.817^35 f5*1+5>8!.827^60 d5+4!.838^60 b5-5>11!.812^30]
        lyric~'/tree ' @240 lyric~'lane ' @480 lyric~'tree ' @700 bend:[176#40 -151 185]
        @960 lyric~'rain ' @1440 lyric~'wind ')
      bar(5 [d5-7>11!.81^40 f5>4!.842^55 c5-4>5!.804^38 b5>12!.808^47]
        lyric~'/lake ' @480 lyric~'rain ' @700 bend:[-236#40 153 33] @960 lyric~'sun '
        @1440 lyric~'sun ')
      bar(6 [like:5 -1>1!.88^40 -6<6!.83^53 <12!.827^44 +1<12!.831^49]
        lyric~'/lane ' @480 lyric~'road ' @700 bend:[224#40 -235 -185] @960 lyric~'tree '
        @1440 lyric~'hill ')
      bar(7 [e5/2-4<4!.804^59 d5+5>8!.825^36 g5*1-5>2!.84^38 e5-7<12!.88^30 d5-4>11!.84^46]
        lyric~'/hill ' @240 lyric~'hill ' @480 lyric~'road ' @700 bend:[-49#40 157 -192]
        @960 lyric~'sun ' @1440 lyric~'home ')
      bar(8 [f5-3!.806^46 a5+5<6!.82^30 d5-5<4!.866^42]
        lyric~'/lake ' @480 lyric~'rain ' @700 bend:[-258#40 103 -277] @960 lyric~'moon ')
      bar(9 [like:1 -4>8!.842^45 -6<12!.838^53 +1>5!.81 +5>11!.838]
        lyric~'/hill ' @480 lyric~'star ' @700 bend:[-60#40 -90 -64] @720 lyric~'tree '
        @960 lyric~'hill ')
      bar(10 [d5-5<10!.846^53 a5-5<4!.877^49 c5-6>4!.822^52]
        lyric~'/star ' @480 lyric~'lake ' @700 bend:[-64#40 209 197] @960 lyric~'road ')
      bar(11 [f5+3<12!.865^42 e5/2-6>5!.817^31 f5+5>1!.838^34 d5+7<3!.839^59]
        lyric~'/star ' @480 lyric~'tree ' @700 bend:[-170#40 -126 183] @720 lyric~'lake '
        @960 lyric~'star ')
      bar(12 [g5+1<1!.81^46 c6+7<6!.808^37 a5-1!.852^60]
        lyric~'/lake ' @480 lyric~'lane ' @700 bend:[-278#40 -170 -267] @960 lyric~'hill '))
    track('Keys' notes:72 opens:[c3 e3 g3] channel:1 late:1 release:42
      start(written(pedal) instrument volume:100)
      bar(1 [g3*2-3<1!.858^50 g3<2!.802^41]
        [[c3-6>1!.805^60 e3+3<1!.838^32]*2 [c3+6>5!.879^44 e3+7<4!.857^51]]
        @60 sustain:[127#1740 0] @300 expression:90)
      bar(2 [[a3>8!.859^58 c4+3>11!.876^55]*2 [a3-1<10!.839^31 c4-4<7!.805^44]]
        [f3*2+2>9!.869^50 f3-1>4!.831]
        written(pedal) @61 sustain:[127#1739 0] @300 expression:91)
      bar(3 [[b3-4<8!.828^47 d4-2>4!.862^50]*2 [b3+6<7!.865 d4-4>10!.865^46]]
        [g3*2+1>9!.868^41 g3+5<6!.849^54]
        written(pedal) @62 sustain:[127#1738 0] @300 expression:92)
      bar(4 [e3*2+1>10!.852^53 e3+2>3!.819^40]
        [[a2-5>8!.875^47 c3-7>4!.81^55]*2 [a2+6<9!.834^36 c3-4<7!.802^39]]
        written(pedal) @63 sustain:[127#1737 0] @300 expression:93)
      bar(5 [g3*2+1>4!.865^60 g3-5<7!.868^43]
        [like:1 +2>6!.878^46 <7!.855^46 +7<6!.856^58 +7<5!.874^60]
        written(pedal) @64 sustain:[127#1736 0] @300 expression:94)
      bar(6 [g3*2-5<8!.822^56 g3+4>3!.846^40]
        [like:1 -6<6!.878^32 +7<5!.822^54 +3!.868^56 +1<5!.832^59]
        written(pedal) @65 sustain:[127#1735 0] @300 expression:95)
      bar(7 [like:3 +7>2!.844 -4>3!.825^37 -1>10!.851^41 -7<12!.867^32]
        [g3*2-1>8!.866^51 g3+7<3!.816^52]
        written(pedal) @66 sustain:[127#1734 0] @300 expression:96)
      bar(8 [e3*2+4<9!.852^55 e3+6>7!.811^56]
        [like:4 -4<4!.824^32 +6>5!.877^54 -2>6!.831^53 +4>2!.811^49]
        written(pedal) @67 sustain:[127#1733 0] @300 expression:97)
      bar(9 [g3*2+2<4!.861^50 g3-5<4!.85^30]
        [like:1 >10!.852^45 +7<1!.806^51 +2>7!.816^34 +4<3!.821^52]
        written(pedal) @68 sustain:[127#1732 0] @300 expression:98)
      bar(10 [like:2 -1>2!.854^39 -2>10!.811 +6<3!.86 -4<10!.875^52]
        [f3*2-7<1!.802^60 f3-2<3!.809^30]
        written(pedal) @69 sustain:[127#1731 0] @300 expression:99)
      bar(11 [like:3 +3>10!.859^38 -3<1!.852^45 -4>7!.812^46 >2!.844^59]
        [g3*2-3!.827^38 g3-6>4!.853^35]
        written(pedal) @70 sustain:[127#1730 0] @300 expression:100)
      bar(12 [e3*2+7<11!.831^59 e3+6>8!.808^53]
        [like:4 +7!.856^55 >2!.877^30 >3!.869^37 -5<10!.818^46]
        written(pedal) @71 sustain:[127#1729 0] @300 expression:101))
    track('Drums' notes:96 opens:[kick hat snare] channel:9 hold:101 release:58
      start(kit volume:100)
      bar(1 [hat!1.01^31 hat+7<5!.99^57 hat-5>5!.98^56 hat+3>1!1.04]
        [kick-5!1.02^53 snare>3!.96^42 kick-3>1!1.03^52 snare-5!1.04^32])
      bar(2 [like:1 +2<7!.96^31 +2<9!1.04^30 -2<8!1.01^49 >3!1.05^45]
        [like:1 -5<9!.95^47 +2<10!1.03^42 -6<1^57 -5>3!.98^33])
      bar(3 [like:1 -7>3!.98^30 >7!1.04^55 <5!.96^36 >7!1.03^59]
        [like:1 -4<4^52 -2>11!1.04^32 +2<2!.97 +3>8!.98^32])
      bar(4 [like:1 +6<4^34 +6>2!1.01 -5>4!.96^46 +5<7!1.01^55]
        [like:1 -2<11!1.04 +7>4!.99 >4!.95^54 <8!.97^49])
      bar(5 [like:1 -2<9!.99^32 -6>9!.98 -3>9!.99 <9!.99^35]
        [like:1 -6>9!.97^36 +4>12!.96^50 -4<8!1.04^53 -5>9!1.03^52])
      bar(6 [like:1 +5<10!.98^52 +5<12!1.01^38 <4!1.03^30 -7<4!1.01^46]
        [like:1 -6<7!.99^38 -4<10!1.01^32 -1<2!1.05^59 -6>10!.97^35])
      bar(7 [like:1 -3>8!1.02^43 +3!1.03^39 -3>2!.97^44 +7<2!.97^39]
        [like:1 +3<7!.96^56 -3>7!.97^31 -2<12!.98^47 -7<6!.98^40])
      bar(8 [like:1 +3>10!1.04^43 +2>4!1.02^56 +4>10!1.02^50 -6>8!.98^42]
        [like:1 +1>11!1.02^34 +2<12!1.03^55 -7<5!.96^34 +3>2^30])
      bar(9 [like:1 -3>3!.96^51 -3<3!1.02^44 -6>5!.97^59 >4!1.04^38]
        [like:1 +3<9!1.02^45 -6>2!.99 >3!.95^32 +7!.97^36])
      bar(10 [like:1 -3<12!1.04^38 +7>6!.96^43 +3<9!.95^39 -4>1^54]
        [like:1 -1<1!.96^57 -7>12!.98^38 -4>8!1.04^38 -1<1!1.03])
      bar(11 [like:1 <2!1.05^43 -6<7!.98^40 +4<6!1.04^57 -2<6!.99^54]
        [like:1 -4<8^32 +5<5!.99^48 +4>1!.99^46 +2<11^60])
      bar(12 [like:1 +5>10!1.01 -4<12!1.03^48 +1<8!1.01^50 +2<10!.98^36]
        [like:1 +5>2!.96^31 -3<11!1.01^60 -6>1!1.02^33 +5!.98^49]))
    % Checksums, by which each bar is found again after an edit.
    outline(first:1 length:4 122.643.465 824.16.465 115.500.465 468.3.465 919.643.465 x2
        143.500.465 481.3.465 122.643.465 824.16.465 432.500.465 987.3.465))
])]
