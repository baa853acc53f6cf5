% Band: 4/4, C major, 100 bpm, 12 bars
[song(name:'Band' tempo:100 meter:4#4 key:'C major' [
  track(name:'Voice' instrument:flute [
    dynamic(mf) d5*2 g5 d5 | c6/2 c6/2 b5 f5 d5 | c5/2 b5/2 b5 c5 c6 |  % bars 1-3
    lyrics('road hill moon | hill rain hill wind hill | wind star moon tree road')
    f5 d5/2 a5/2 c5*2 | c5 c5 b5 f5 | same |  % bars 4-6
    lyrics('home road wind lane | road snow tree star | road moon star moon')
    f5 f5/2 c6/2 g5*2 | b5 d5 e5 g5 | d5*2 g5 d5 |  % bars 7-9
    lyrics('lane lake rain wind | home snow rain tree | lane home snow')
    c6/2 c6/2 b5 f5 d5 | b5*2 b5 e5 | a5 d5/2 c6/2 d5*2 |  % bars 10-12
    lyrics('lake hill hill rain wind | tree star tree | home hill lake lane')])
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
  % How it was played. Delete from here on for the plain music.
  take(lyrics_follow:true start(written(tempo=100))
    track(
      start(sysex:gm_on tempo:100) bar(2 5 8 11 tempo:99.8336) bar(3 6 9 12 tempo:99.6677)
      bar(4 7 10 tempo:100))
    track('Voice' notes:48 opens:[d5 g5 d5] late:-2 release:56
      start(instrument volume:100)
      bar(1 [d5*2+6>14!.814^42 g5*1>5!.858^31 d5+2>12!.869^48]
        lyric~'/road ' @700 bend:[103#40 -126 -128] @960 lyric~'hill ' @1440 lyric~'moon ')
      bar(2 [c6/2+5<5!.87^47 c6+3<9!.867^32 b5*1+5<10!.835^54 f5+5<3!.82^49 d5-5>1!.823^35]
        lyric~'/hill ' @240 lyric~'rain ' @480 lyric~'hill ' @700 bend:[240#40 -128 -21]
        @960 lyric~'wind ' @1440 lyric~'hill ')
      bar(3 [c5/2-3<1!.875^53 b5-5>3!.846^30 b5*1-4<9!.848^60 c5+6>4!.815^57 c6-1>9!.842^36]
        lyric~'/wind ' @240 lyric~'star ' @480 lyric~'moon ' @700 bend:[-199#40 -90 287]
        @960 lyric~'tree ' @1440 lyric~'road ')
      bar(4 [f5+4>9!.862^58 d5/2+5<6!.846^33 a5-1<9!.833^57 c5+2<6!.827^48]
        lyric~'/home ' @480 lyric~'road ' @700 bend:[-222#40 284 263] @720 lyric~'wind '
        @960 lyric~'lane ')
      bar(5 [c5-6!.831^59 c5-6>9!.877^38 b5+7>9!.862^47 f5-3>5!.852^35]
        lyric~'/road ' @480 lyric~'snow ' @700 bend:[-88#40 14 -97] @960 lyric~'tree '
        @1440 lyric~'star ')
      bar(6 [like:5 -5<5!.862 +1<1!.808 -4<1!.81^34 -2>13!.802]
        lyric~'/road ' @480 lyric~'moon ' @700 bend:[266#40 -90 -118] @960 lyric~'star '
        @1440 lyric~'moon ')
      bar(7 [f5-4>5!.854^52 f5/2+7!.846^53 c6-4<2!.88^31 g5+7>14!.841^41]
        lyric~'/lane ' @480 lyric~'lake ' @700 bend:[223#40 -92 19] @720 lyric~'rain '
        @960 lyric~'wind ')
      bar(8 [b5+7>3!.831^40 d5<6!.85^60 e5+1<7!.835^43 g5-4>11!.823^42]
        lyric~'/home ' @480 lyric~'snow ' @700 bend:[272#40 -296 -106] @960 lyric~'rain '
        @1440 lyric~'tree ')
      bar(9 [like:1 -3>12!.836^47 +3!.862^48 -1<7!.852^42]
        lyric~'/lane ' @700 bend:[270#40 -297 -16] @960 lyric~'home ' @1440 lyric~'snow ')
      bar(10 [like:2 -1<2!.862^57 >7!.825 +1>5!.815^31 +2>6!.808^43 >1!.806^30]
        lyric~'/lake ' @240 lyric~'hill ' @480 lyric~'hill ' @700 bend:[219#40 -135 -205]
        @960 lyric~'rain ' @1440 lyric~'wind ')
      bar(11 [b5*2+7>8!.835^59 b5*1-3<6!.848^44 e5-5<5!.81^58]
        lyric~'/tree ' @700 bend:[151#40 69 17] @960 lyric~'star ' @1440 lyric~'tree ')
      bar(12 [a5+5<8!.804^30 d5/2+6!.87^48 c6+7<4!.833 d5-7<6!.864^30]
        lyric~'/home ' @480 lyric~'hill ' @700 bend:[-152#40 255 -242] @720 lyric~'lake '
        @960 lyric~'lane '))
    track('Keys' notes:72 opens:[c3 e3 g3] channel:1 touch:-1 late:2 release:30
      start(written(pedal) instrument volume:100)
      bar(1 [g3*2-1<2!.832^60 g3+7<2!.862^60]
        [[c3-6>2!.818^54 e3+7<2!.843^47]*2 [c3+8>4!.828^38 e3+5>7!.844]]
        @60 sustain:[127#1740 0] @300 expression:90)
      bar(2 [[a3-5<4!.84 c4<5!.831^55]*2 [a3-3>9!.841^60 c4-6>5!.834^37]]
        [f3*2+1>6!.857^52 f3-2<8!.821^58]
        written(pedal) @61 sustain:[127#1739 0] @300 expression:91)
      bar(3 [[b3+4>1!.808^42 d4-6<5!.841^40]*2 [b3+7<14!.812^40 d4-1>4!.862^43]]
        [g3*2+3>7!.872^36 g3+8>5!.87^39]
        written(pedal) @62 sustain:[127#1738 0] @300 expression:92)
      bar(4 [e3*2-5!.872^55 e3+6<13!.815^48]
        [[a2-2<7!.845^41 c3+8<5!.845^33]*2 [a2-6<13!.867^49 c3>7!.801^33]]
        written(pedal) @63 sustain:[127#1737 0] @300 expression:93)
      bar(5 [g3*2-1>6!.846^60 g3-2>4!.872^37]
        [like:1 +7<7!.829^38 +1<12!.879^32 -2<7!.831^31 +6<4!.815^57]
        written(pedal) @64 sustain:[127#1736 0] @300 expression:94)
      bar(6 [g3*2+1>10!.805^55 g3+1<4!.814]
        [like:1 -4<5!.834^31 -3>8!.869^38 +2<1!.844^44 >3!.836^56]
        written(pedal) @65 sustain:[127#1735 0] @300 expression:95)
      bar(7 [like:3 +5<3!.814^53 +7!.848^33 <9!.812^36 +6>4!.857^31]
        [g3*2+7<5!.855^47 g3+3>5!.877^42]
        written(pedal) @66 sustain:[127#1734 0] @300 expression:96)
      bar(8 [e3*2-2<6!.817^34 e3+1<9!.844^43]
        [like:4 -6>2!.835 -3>6!.878^56 -2>3!.816^48 +4>10!.82^44]
        written(pedal) @67 sustain:[127#1733 0] @300 expression:97)
      bar(9 [g3*2>5!.867^59 g3-6<8!.829^51]
        [like:1 +8>6!.848^53 +8>9!.841^44 -2>9!.857^52 +4<9!.836^46]
        written(pedal) @68 sustain:[127#1732 0] @300 expression:98)
      bar(10 [like:2 -3<5!.817^37 -5<4!.822^52 -4>3!.859^39 +7>6!.858^47]
        [f3*2-2<2!.851^49 f3+1>2!.853^46]
        written(pedal) @69 sustain:[127#1731 0] @300 expression:99)
      bar(11 [like:3 -2<8!.857^32 -1<11!.818^45 +6>5!.802^36 +5>7!.803^46]
        [g3*2-5>10!.832^52 g3-6<11!.876^31]
        written(pedal) @70 sustain:[127#1730 0] @300 expression:100)
      bar(12 [e3*2-6<14!.803^46 e3+5>1!.851^38]
        [like:4 -4>4!.83^32 -2!.852^58 -2<10!.803^54 -3<11!.834]
        written(pedal) @71 sustain:[127#1729 0] @300 expression:101))
    track('Drums' notes:96 opens:[kick hat snare] channel:9 touch:-1 hold:101 release:30
      start(kit volume:100)
      bar(1 [hat-4>11^46 hat-1<11^48 hat>3!1.03^41 hat+3>7!.98]
        [kick>12^60 snare+2>5!.97^43 kick+3<12^55 snare+2<5!1.01^48])
      bar(2 [like:1 -6<12!.99^53 -3>1^50 +4>8!.95^48 -3>11!.98^58]
        [like:1 +2<7!.99^51 -3>10^46 <2!1.01^31 +7<11!.98^32])
      bar(3 [like:1 -5<6!.98^56 +6>9^47 +8<8!.97^47 -1>4!1.03^40]
        [like:1 -1!1.04^59 -6<5!.96^32 -1<6!.98^49 -3<2!.96^57])
      bar(4 [like:1 +1>1!.97^35 <9!.99^55 -1<4!1.02^33 +8<12!1.03^39]
        [like:1 +5>9!.97^57 -2>5!1.04^47 -6<6!1.01 +1>11!1.01^42])
      bar(5 [like:1 +3<2!.96^48 -2<5!.99^47 +6<12!.98^41 +6<9^40]
        [like:1 -3>7!.96 -6<10!1.02^50 +7>3^34 +4<10^35])
      bar(6 [like:1 +3>8!1.04 -2>6!.96^56 +1>7!.96 +8>8!1.04^51]
        [like:1 +3<11!1.02^34 <4!.99^35 +2<7^58 -3>8!1.02^40])
      bar(7 [like:1 +5>3!1.02^50 -6>5!1.02^46 -5<4!1.02^60 -5>9!1.02^44]
        [like:1 +7<1!.99^35 +4<10!1.03^33 +3<8!1.04^56 <5!1.04^60])
      bar(8 [like:1 +3<9!1.02^58 +5<12!.96 -4>11!1.04^32 -1>1^54]
        [like:1 +6!.97^33 +4>5!.98^54 +6>4!.99^39 -5>4!.98^44])
      bar(9 [like:1 !1.01^40 +5>11!.96^37 +4<12!.99^34 +6<4!1.03^32]
        [like:1 +5>7!1.01^52 -2>8!1.04^50 >8!1.02^55 -1>12!1.01^59])
      bar(10 [like:1 +5<4!.98^37 -1<4!1.03^52 -6<5!1.03^57 -2>12!.97^36]
        [like:1 -4^45 +3<5!.97^52 +8>7!.99^43 -4<10!1.01^57])
      bar(11 [like:1 +3>11!1.04^44 -5>7!1.02^37 -3>12!.97^37 -2<6!.99^40]
        [like:1 -2<2!1.01^33 +1!.97^42 +3<3!.99^42 +8>3!1.01^36])
      bar(12 [like:1 -3>9!1.03^51 -3<4!1.01^37 +3<7!.98^52 +2<1^36]
        [like:1 +4>2!.99^38 +6<11!1.01^48 -6>5!1.01^58 >10!1.03^59]))
    % Checksums, by which each bar is found again after an edit.
    outline(first:1 length:4 892.643.465 579.16.465 358.500.465 288.3.465 121.643.465 x2
        434.500.465 268.3.465 892.643.465 579.16.465 625.500.465 171.3.465))
])]
