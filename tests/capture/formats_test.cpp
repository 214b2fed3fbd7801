#include "tests/capture/reading.hpp"
#include "tests/support/catch.hpp"

namespace bms::test {
namespace {

struct Example {
    std::string line;
    std::string frame;
    std::int64_t time = untimed;
    std::string interface {};
};

constexpr std::int64_t evening = ((21 * 60 + 22) * 60 + 39) * 1'000'000LL;

const std::vector<Example>& examples() {
    static const std::vector<Example> all{
        // candump
        {"(1700000000.123456) can0 351#4502AC03AC03C001", "351#4502AC03AC03C001", 1700000000123456,
         "can0"},
        {"(1.000000) slcan:/dev/ttyACM0 35C#C000 R", "35C#C000", 1000000, "slcan:/dev/ttyACM0"},
        {"(1.000000)   can0 00000351#4502 T", "00000351#4502", 1000000, "can0"},
        {"(1.5) can0 305#", "305#", 1500000, "can0"},
        {"(1.000000) can0 351#4502AC03AC03C001_F", "351#4502AC03AC03C001", 1000000, "can0"},
        {"can0 355#57.00.64.00", "355#57006400", untimed, "can0"},
        {"18FF50E5#0102", "18FF50E5#0102"},
        {"  can0  355   [4]  57 00 64 00", "355#57006400", untimed, "can0"},
        {"  battery  00000355   [4]  57 00 64 00", "00000355#57006400", untimed, "battery"},
        {"  can0  305   [0] ", "305#", untimed, "can0"},
        {" (1700000000.000250)  can1  TX - -  35C   [2]  C0 00", "35C#C000", 1700000000000250,
         "can1"},
        {" (2023-11-14 22:13:20.000250)  can0  35C   [2]  C0 00", "35C#C000", 1700000000000250,
         "can0"},
        {"  can0  35E   [8]  20 33 35 31 23 30 30 20   ' 351#00 '", "35E#2033353123303020", untimed,
         "can0"},
        {"  can0  35C   [2]  11000000 00000001", "35C#C001", untimed, "can0"},
        {"  can0  356   [3]  03`02`01", "356#010203", untimed, "can0"},
        {"  can0  351   {C}  45 02 AC 03 AC 03 C0 01", "351#4502AC03AC03C001", untimed, "can0"},
        {"<0x35c> [2] c0 00", "35C#C000"},
        {"can0 35C [2] C0 00 ???????", "35C#C000", untimed, "can0"},
        {"All I get is can0 35C [2] C0 00.", "35C#C000", untimed, "can0"},
        {"Nov 14 21:22:39 pi candump[812]:   can0  35C   [2]  C0 00", "35C#C000", evening, "can0"},
        {"(12.345) RX0 4210 [2] 0A 0B", "00004210#0A0B", 12345000, "RX0"},
        // Vector ASC
        {"   2.500100 1  351             Rx   d 2 45 02  Length = 2400 ID = 849", "351#4502",
         2500100, "1"},
        {"   2.5 2  351x Tx d 2 45 02", "00000351#4502", 2500000, "2"},
        {"   2.5 1  00000351 Rx d F 01 02 03 04 05 06 07 08", "351#0102030405060708", 2500000, "1"},
        {" 2.5 CANFD 1 Rx 351 Limits 0 0 2 2 45 02 130000 130 0 0 0 0 0 0", "351#4502", 2500000,
         "1"},
        // PCAN TRC 1.0, 1.1, 1.2, 1.3, 2.0, 2.1, and 2.1 without the number
        {"     1)      1841  0351  2  45 02", "351#4502", 1841000},
        {"     1)      1841.5  Rx     00000351  2  45 02 ", "00000351#4502", 1841500},
        {"     1)      1841.500 2  Rx     0351  2  45 02", "351#4502", 1841500, "2"},
        {"     1)      1841.500 2  Tx     0351 -  2    45 02", "351#4502", 1841500, "2"},
        {"      1      1841.500 DT     0351 Rx 2  45 02", "351#4502", 1841500},
        {"      1      1841.500 DT 1 18FF50E5 Rx -  2    45 02", "18FF50E5#4502", 1841500, "1"},
        {"1841.500 DT 1 0351 Rx 2 45 02", "351#4502", 1841500, "1"},
        // CSV rows without their header
        {"2500,00000351,false,0,2,45,12,00,00,00,00,00,00,", "351#4512", 2500, "0"},
        {"2500;351;WAHR;Rx;1;2;5;12", "00000351#0512", 2500, "1"},
        {"2.5,0x351,0,0,0,2,RQI=", "351#4502", 2500000},
        {"2,5;0x351;1;0;0;3;+/8A", "00000351#FBFF00", 2500000},
        // canshow
        {"012.051 < 0.0.0.00.03.51| 0x45 0x02", "351#4502", 12051000},
        {"012.051 [ 6.0.1.F1.28.F4| 0x45 0x02", "19F128F4#4502", 12051000},
        // USB-CAN analysers
        {"7   Receive   21:22:39:058   Data frame   Standard frame   00000351   2   45 02  ",
         "351#4502", evening + 58000},
        {"7\tSend\t21:22:39.058\t0x00000351\tData Frame\tExtended Frame\t0x02\t45 02",
         "00000351#4502", evening + 58000},
        {"00007,=\"21:22:39.058\",0x1A2B3,ch1,Receive,0x0351,Data,Standard,0x02,x| 45 02",
         "351#4502", evening + 58000, "ch1"},
        {"7,21:22:39.058,接收,0x0351,数据帧,标准帧,0x02,x| 45 02", "351#4502", evening + 58000},
        {"7 0x351 \xCA\xFD\xBE\xDD\xD6\xA1 \xC0\xA9\xD5\xB9\xD6\xA1 2 45 02", "00000351#4502"},
        // Sketches and firmware logs
        {"Standard ID: 0x355       DLC: 2  Data: 0x57 0x00", "355#5700"},
        {"Extended ID: 0x00000355  DLC: 2  Data: 0x57 0x00", "00000355#5700"},
        {"Standard ID: 0x00000355  DLC: 2  Data: 0x57 0x00", "355#5700"},
        {"sID: 355 D: 0x57 0x0 0x64 0x1F", "355#5700641F"},
        {"eID: 355 D: 0x1 0x2 0x3 0x4 0x5 0x6 0x7 0x18", "00000355#0102030405060718"},
        {"ID: 355 Buffer: 57 0 64 0 - 87 %", "355#57006400"},
        {"Arduino IDE shows ID: 355 Data: 57,00", "355#5700"},
        {"id=0x355 ext=0 rtr=0 len=2 data=[57 00]", "355#5700"},
        {"ID: 0x355 | DLC: 4 | Data: 57006400", "355#57006400"},
        {"21:22:39.226 -> CAN ID: 0x4210 Len: 1 Data: 1F", "00004210#1F", evening + 226000},
        {"[21:22:39][I][canbus:012]: send can_id: 0x355 hex: a 0 64 1f", "355#0A00641F", evening},
        {"21:22:39.226 > [Pylontech] Received CAN message: 0x0360 - 00", "360#00",
         evening + 226000},
        {"I (1234) twai: ID: 0x355 DLC: 2 Data: 57 00", "355#5700", 1234000},
        {"Timestamp:   2.500000    ID: 00000355    X Rx      DL:  2    57 00    Channel: can1 ",
         "00000355#5700", 2500000, "can1"},
        // No labels
        {"| 355 | 57 00 64 00 | W.d. | state of charge |", "355#57006400"},
        {"| 0x355 | 4 | 57 00 64 00 |", "355#57006400"},
        {"0x35E – 50 59 54 45 53 – the name", "35E#5059544553"},
        {"\"355\";\"57 00 64 00\";\"state of charge\"", "355#57006400"},
        {"0x355: 3 0 64 10", "355#03006410"},
        {"355 57 00 64 00", "355#57006400"},
        {"355 4 57 0 64 1A", "355#5700641A"},
        {"7556  355  4  57 0 64 1A", "355#5700641A", 7556000},
    };
    return all;
}

std::string upper_cased(std::string text) {
    for (char& letter : text) {
        letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
    }
    return text;
}

std::string with_spaces_as(const std::string& text, const std::string& space) {
    std::string changed;
    for (const char letter : text) {
        changed += letter == ' ' ? space : std::string(1, letter);
    }
    return changed;
}

}  // namespace

TEST_CASE("A line of each format gives its frame, time and interface") {
    for (const Example& example : examples()) {
        CAPTURE(example.line);
        const Reading reading = read_text(example.line + "\n");
        CHECK(reading.frames == Strings{example.frame});
        CHECK(reading.times == Microseconds{example.time});
        CHECK(reading.interfaces == Strings{example.interface});
        CHECK(reading.all_warnings().empty());
    }
}

TEST_CASE("What pasting does to a line changes nothing") {
    for (const Example& example : examples()) {
        const std::string& line = example.line;
        Strings pasted{"> > " + line,
                       "&gt; " + line,
                       "`" + line + "`",
                       "[CODE]" + line + "[/CODE]",
                       "^C" + line,
                       "pi@raspberrypi:~ $ " + line,
                       "\x1B[1;31m" + line + "\x1B[0m",
                       "\u200B" + line + " \t",
                       line + "\r",
                       with_spaces_as(line, "\u00A0"),
                       with_spaces_as(line, "\xA0"),
                       with_spaces_as(line, "&nbsp;")};
        const bool base64 =
            line.find("0x351,0") != std::string::npos || line.find("0x351;1") != std::string::npos;
        if (!base64) {
            pasted.push_back(lower_case(line));
            pasted.push_back(upper_cased(line));
        }
        for (const std::string& text : pasted) {
            CAPTURE(text);
            const Reading reading = read_text(text + "\n");
            CHECK(reading.frames == Strings{example.frame});
            CHECK(reading.times == Microseconds{example.time});
        }
    }
}

TEST_CASE("A last line that is cut anywhere gives its whole frame or none") {
    for (const Example& example : examples()) {
        for (const std::string& before : {std::string(), example.line + "\n"}) {
            for (std::size_t length = 1; length <= example.line.size(); ++length) {
                const std::string text = before + example.line.substr(0, length);
                CAPTURE(text);
                const Strings frames = read_text(text).frames;
                CHECK(frames == Strings(frames.size(), example.frame));
            }
        }
    }
}

TEST_CASE("A last line without a line break is read when it is known to be whole") {
    for (const Example& example : examples()) {
        CAPTURE(example.line);
        const std::size_t expected = example.frame.ends_with('#') && example.time > 0 ? 1 : 2;
        CHECK(read_text(example.line + "\n" + example.line).frames.size() == expected);
    }
    for (const char* line : {"(1.000000) can0 351#4502AC03AC03C001", "(1.000000) can0 35C#C000 R",
                             "can0 35C [2] C0 00", "ID: 35C Buffer: C0 1 - flags",
                             "sID: 35F D: 0x0 0x0 0x66 0x0 0x64 0x0 0x0 0x0"}) {
        CAPTURE(line);
        CHECK(read_text(line).frames.size() == 1);
    }
}

TEST_CASE("candump lines that a forum has joined are all read") {
    CHECK(read_text("can0 355 [2] 57 00 can0 35C [1] C0 can0 305 [0]\n").frames ==
          Strings{"355#5700", "35C#C0", "305#"});
    CHECK(read_text("(1.000000) can0 355#5700 R (2.000000) can0 35C#C0 R\n").times ==
          Microseconds{1000000, 2000000});
}

TEST_CASE("An ASC header chooses decimal numbers and relative times") {
    const Reading reading = read_text(
        "base dec  timestamps relative\n"
        "1.0 1 849 Rx d 2 69 172\n0.5 1 Statistic: D 0\n0.25 1 849x Rx d 1 2\n0.25 1 849 Rx d 1 "
        "17");
    CHECK(reading.frames == Strings{"351#45AC", "00000351#02"});
    CHECK(reading.times == Microseconds{1000000, 1750000});
    CHECK_THAT(reading.all_warnings(), has_text("line 5") && has_text("cut off"));
}

TEST_CASE("CSV columns are found by their names, whatever a spreadsheet did") {
    for (const char* table :
         {"Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3\n2500000,00000351,false,Rx,0,2,45,02,00,\n",
          "sep=;\nTIME STAMP;ID;EXTENDED;BUS;LEN;D1;D2\n2,5E+06;351;FALSCH;0;2;45;2\n;;;;;;\n",
          "\tD2\tD1\tLEN\tExtended\tID\tTime Stamp\n\t2\t45\t2\tFALSE\t351\t2500000\n",
          "timestamp;arbitration_id;extended;remote;error;dlc;data\n2,5;0x351;0;0;0;2;RQI=\n",
          ("\"timestamp\", \"arbitration_id\", \"extended\", \"dlc\", \"data\"\n"
           "\"2,5\", \"0x351\", \"0\", \"2\", \"RQI=\"\n")}) {
        CAPTURE(table);
        const Reading reading = read_text(table);
        CHECK(reading.frames == Strings{"351#4502"});
        CHECK(reading.times == Microseconds{2500000});
        CHECK(reading.all_warnings().empty());
    }
}

TEST_CASE("What a spreadsheet has destroyed is reported") {
    const Reading reading = read_text(
        "Time Stamp;ID;Extended;Bus;LEN;D1\n"
        "1,78829E+15;351;false;0;1;45\n"
        "1,78829E+15;3,00E+08;false;0;1;45\n"
        "166.064;351;false;0;1;45\n");
    CHECK(reading.times == Microseconds{untimed});
    REQUIRE(reading.warnings.size() == 3);
    CHECK_THAT(reading.warnings[0], has_text("line 2") && has_text("rounded the times"));
    CHECK_THAT(reading.warnings[1], has_text("line 3") && has_text("took the ID for a number"));
    CHECK_THAT(reading.warnings[2], has_text("line 4") && has_text("thousands"));
}

}  // namespace bms::test
