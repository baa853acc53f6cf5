% Band: 4/4, C major, 100 bpm, 12 bars
[song(name:'Band' tempo:100 meter:4#4 key:'C major' [
  track(instrument:flute [
    dynamic(mf) d5 d5 a5 e5 | g5 f5/2 c5/2 e5*2 | b5/2 a5/2 c6 g5 c5 |  % bars 1-3
    lyrics('star moon star rain | moon lane snow rain | rain home lake lane sun')
    a5 c6 a5 b5 | e5/2 e5/2 f5 f5 c5 |  % bars 4-5
    lyrics('rain sun home star | wind moon star tree home')
    e5/2 e5/2 f5 f5 c5 | a5 e5 c6*2 | a5/2 a5/2 a5 c6 e5 |  % bars 6-8
    lyrics('lake lake home road hill | road home hill | sun tree road star road')
    d5 d5 a5 e5 | g5 f5/2 c5/2 e5*2 | c6 c6/2 f5/2 a5*2 |  % bars 9-11
    lyrics('home wind wind tree | lane lane rain star | tree snow lane snow')
    g5*2 c6 g5 |  % bar 12
    lyrics('tree hill snow')])
  track(instrument:electric_piano_1 [
    voice(staff:1 [
      dynamic(mp) g3*2 g3*2 | [a3 c4]*2 x2 | [b3 d4]*2 x2 | e3*2 e3*2 |  % bars 1-4
      g3*2 g3*2 | g3*2 g3*2 | [b3 d4]*2 x2 | e3*2 e3*2 |  % bars 5-8
      g3*2 g3*2 | [a3 c4]*2 x2 | [b3 d4]*2 x2 | e3*2 e3*2])  % bars 9-12
    voice(staff:2 [
      pedal [c3 e3]*2 x2 | pedal f3*2 f3*2 | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2 |  % bars 1-4
      pedal [c3 e3]*2 x2 | same | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2 |  % bars 5-8
      pedal [c3 e3]*2 x2 | pedal f3*2 f3*2 | pedal g3*2 g3*2 | pedal [a2 c3]*2 x2])])  % bars 9-12
  track(kit:standard [
    voice([dynamic(mf) hat x4 | same x11])  % bars 1-12
    voice([kick snare kick snare | same x11])])  % bars 1-12
  % How it was played. Delete from here on for the plain music.
  take(format:0 lyrics_follow:true start(written(tempo=100))
    track(notes:50 opens:[d5 d5 a5] late:-2 release:42
      start(sysex:gm_on tempo:100 name:'Voice' instrument volume:100 name:'Keys' name:'Drums')
      bar(1 [d5+4>2!.877^56 d5+3>7!.842^49 a5-4>3!.825^45 e5+2>1!.875^58]
        lyric~'/star ' @480 lyric~'moon ' @700 bend:[49#40 -292 -105] @960 lyric~'star '
        @1440 lyric~'rain ')
      bar(2 [g5+1<10!.825^54 f5/2-3>13!.804^54 c5>9!.86^60 e5-2<8!.853^56]
        lyric~'/moon ' tempo:99.8336 @480 lyric~'lane ' @700 bend:[-276#40 158 -170]
        @720 lyric~'snow ' @960 lyric~'rain ')
      bar(3 [b5/2+5<7!.8^37 a5+3<4!.8^44 c6*1-1<1!.844^36 g5+4>14!.877^55 c5+2>3!.842^48]
        lyric~'/rain ' tempo:99.6677 @240 lyric~'home ' @480 lyric~'lake ' @700 bend:[128#40
        237 295] @960 lyric~'lane ' @1440 lyric~'sun ')
      bar(4 [a5-4!.852^52 c6<10!.85^54 a5-3>13!.856^41 b5-3<6!.865^45]
        lyric~'/rain ' tempo:100 @480 lyric~'sun ' @700 bend:[189#40 129 203]
        @960 lyric~'home ' @1440 lyric~'star ')
      bar(5 [e5/2+2>1!.862^53 e5-7>4!.833^55 f5*1-5>2!.87 f5-1<9!.84^38 c5+4>13!.875^50]
        lyric~'/wind ' tempo:99.8336 @240 lyric~'moon ' @480 lyric~'star ' @700 bend:[68#40 260
        38] @960 lyric~'tree ' @1440 lyric~'home ')
      bar(6 [like:5 >1!.8^47 +2>11!.804^45 +7!.838^46 +2<10!.88^54 +5<5!.86]
        lyric~'/lake ' tempo:99.6677 @240 lyric~'lake ' @480 lyric~'home ' @700 bend:[-162#40
        -245 -134] @960 lyric~'road ' @1440 lyric~'hill ')
      bar(7 [a5-1>11!.865^57 e5-6<4!.825^40 c6>1!.814^57]
        tempo:100 lyric~'/road ' @480 lyric~'home ' @700 bend:[172#40 -163 152]
        @960 lyric~'hill ')
      bar(8 [a5/2-1<5!.825^34 a5-2<7!.83^32 a5*1-7>14!.852^47 c6+2<3!.867 e5+7<1!.838^34]
        lyric~'/sun ' tempo:99.8336 @240 lyric~'tree ' @480 lyric~'road ' @700 bend:[23#40 -94
        210] @960 lyric~'star ' @1440 lyric~'road ')
      bar(9 [like:1 -1>4!.815^46 <9!.87^48 +3<7!.875^46 <8!.831^55]
        tempo:99.6677 lyric~'/home ' @480 lyric~'wind ' @700 bend:[-291#40 -41 -192]
        @960 lyric~'wind ' @1440 lyric~'tree ')
      bar(10 [like:2 -4<6!.85^35 -1<4!.825^34 +5<6!.833^39 -3>7!.808^39]
        lyric~'/lane ' tempo:100 @480 lyric~'lane ' @700 bend:[200#40 -14 -66]
        @720 lyric~'rain ' @960 lyric~'star ')
      bar(11 [c6-6<1!.852^50 c6/2+7>13!.82^30 f5+1>3!.825^53 a5+7>8!.842^58]
        lyric~'/tree ' tempo:99.8336 @480 lyric~'snow ' @700 bend:[140#40 -169 -126]
        @720 lyric~'lane ' @960 lyric~'snow ')
      bar(12 [g5*2+5<6!.812 c6*1<8!.85^59 g5>10!.806^55]
        lyric~'/tree ' tempo:99.6677 @700 bend:[-146#40 278 6] @960 lyric~'hill '
        @1440 lyric~'snow '))
    part(notes:72 opens:[c3 e3 g3] channel:1 touch:1 late:2 release:50
      start(written(pedal) instrument volume:100)
      bar(1 [g3*2-6<2!.86^57 g3-3<13!.804^35]
        [[c3+1>9!.808 e3-5<2!.822^51]*2 [c3-5<6!.82^60 e3+3<13!.833^54]]
        @60 sustain:[127#1740 0] @300 expression:90)
      bar(2 [[a3+5>2!.826^60 c4+1<4!.821^43]*2 [a3-4<10!.853^31 c4-7<10!.812^44]]
        [f3*2-2>2!.847^45 f3>6!.801^60]
        written(pedal) @61 sustain:[127#1739 0] @300 expression:91)
      bar(3 [[b3>1!.829^60 d4-4<11!.849^52]*2 [b3-4<1!.808^36 d4-8>10!.854^55]]
        [g3*2+2<9!.874^55 g3+5<3!.825^51]
        written(pedal) @62 sustain:[127#1738 0] @300 expression:92)
      bar(4 [e3*2+6>8!.854^32 e3+4<1!.872^32]
        [[a2-5>7!.824^35 c3>1!.848^43]*2 [a2+1>4!.858^33 c3<12!.828^34]]
        written(pedal) @63 sustain:[127#1737 0] @300 expression:93)
      bar(5 [g3*2-2>3!.85^56 g3+5!.852^33]
        [like:1 +2>8!.859^32 +3>10!.866^37 +6>7!.83 <14!.825^52]
        written(pedal) @64 sustain:[127#1736 0] @300 expression:94)
      bar(6 [g3*2-3!.877^31 g3+3>6!.81^47]
        [like:1 -1>1!.83^51 -4<5!.812^47 +1>3!.868^44 -4<8!.87^45]
        written(pedal) @65 sustain:[127#1735 0] @300 expression:95)
      bar(7 [like:3 -5<9!.808^45 +5<8!.86^41 <7!.822 +5<2!.832^53]
        [g3*2-4>6!.818^40 g3+4<9!.828^34]
        written(pedal) @66 sustain:[127#1734 0] @300 expression:96)
      bar(8 [e3*2-5<6!.807^37 e3-6>5!.805^35]
        [like:4 +4<11!.878^36 -2<4!.82^41 +1>8!.819^31 +2<4!.875^54]
        written(pedal) @67 sustain:[127#1733 0] @300 expression:97)
      bar(9 [g3*2+5>6!.838^58 g3-5>3!.805^47]
        [like:1 -6>7!.828^30 -7<10!.834^40 -1>1!.82^34 +3>3!.802^46]
        written(pedal) @68 sustain:[127#1732 0] @300 expression:98)
      bar(10 [like:2 +1>7!.808^47 -5>10!.817^42 +3<14!.859^53 +3>1!.843^54]
        [f3*2+3<1!.856^47 f3-6>4!.803]
        written(pedal) @69 sustain:[127#1731 0] @300 expression:99)
      bar(11 [like:3 +1>1!.849^36 -5>4!.839^54 +1<12!.814 +1>1!.818]
        [g3*2-3!.87^42 g3-3>1!.868^39]
        written(pedal) @70 sustain:[127#1730 0] @300 expression:100)
      bar(12 [e3*2+2>2!.832^36 e3-1<1!.809^42]
        [like:4 +3<7!.817^59 +3<4!.847^42 +2>3!.805^37 +3<10!.875^42]
        written(pedal) @71 sustain:[127#1729 0] @300 expression:101))
    part(notes:96 opens:[kick hat snare] channel:9 touch:1 late:-1 hold:101 release:52
      start(kit volume:100)
      bar(1 [hat-7>1!1.01^33 hat-6<11!.99^56 hat-8<11!.99^55 hat+2!1.04^53]
        [kick+3>1!.95^59 snare<6!1.02 kick-8<4!.96^30 snare-3>12!.96^45])
      bar(2 [like:1 +6>9!.97 -7>3!.96^48 +2>11!.98^43 -6<10!.99^33]
        [like:1 -5<10!1.05 +4<4!1.01^49 -8<3^34 -5>5!1.02^33])
      bar(3 [like:1 +2>3!.96^45 -8<9!.95^41 -7>13^48 +6>13!.98^33]
        [like:1 +1>3!.97^49 -7<2!1.04^37 -1!.99^34 -7<3!.96^49])
      bar(4 [like:1 +2>10!1.04^31 +2>11!1.01^40 +4<7^43 +6>5!.97^35]
        [like:1 -2<7!1.04^37 -4>3!.97^33 -5<8!.98 -5>3!1.04^42])
      bar(5 [like:1 -5<11!.99^53 <8!.99^54 +4>7!.97^49 +1>4!.97^35]
        [like:1 +6>7!1.01^36 +6<5!.98^48 +2<7!.95^43 +4>3!1.02^32])
      bar(6 [like:1 -7>11!1.04^38 -2<2!1.01^46 +5>8^34 <4!1.04^37]
        [like:1 +2<1!.98^60 -5<9^42 -4>5!1.01^31 -7>5!.98^33])
      bar(7 [like:1 +3<1!.98^59 +4<1!1.02 +2<2^51 +6<6!.97^41]
        [like:1 +3>8^53 +4>11!1.04 -2<9!.99^45 +6>3^59])
      bar(8 [like:1 +4<9!.99^38 +4<8!.98 -1>1!1.02^49 <9!1.01^51]
        [like:1 +1<7!.98^57 -5>8!1.04^31 +1<1^49 +5>4!1.04])
      bar(9 [like:1 <11!1.03^40 -6^47 +2<10!1.01^42 +4>11^59]
        [like:1 -5>10^34 -1<8!.97^36 +5<1!1.01^42 -7>10!.97^56])
      bar(10 [like:1 +1<4!1.03^40 +6>9!1.02^35 -5>3!1.01^35 -2>5^58]
        [like:1 -7<10!1.02^34 +2>13!1.04^58 -4<1!1.02^57 -8>2!1.01^44])
      bar(11 [like:1 -6>10!1.01^51 +4<2!.96^57 +4<1^53 +3>2^30]
        [like:1 <2!1.03^56 -3<11!.97^31 -1>10!.98^32 -6<2!1.01^36])
      bar(12 [like:1 -2>1^39 -7>5!1.03^49 -5>11!.99^46 -1>5!1.04^48]
        [like:1 -8<5!.97^47 -8>6!1.01^42 <3!.96^41 +3<9!1.02]))
    % Checksums, by which each bar is found again after an edit.
    outline(first:1 length:4 559.643.465 811.16.465 112.500.465 825.3.465 288.643.465 x2
        812.500.465 328.3.465 559.643.465 811.16.465 181.500.465 560.3.465))
])]
