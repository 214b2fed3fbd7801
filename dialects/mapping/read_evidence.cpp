// The sections that say what a dialect's traffic looks like: [detect], [check] and [[example]].
#include "dialects/mapping/read_field.hpp"
#include "dialects/mapping/read_frames.hpp"

namespace bms {
namespace {

Clue read_clue(const Node& node, const Dialect& dialect) {
    Clue clue;
    if (node.kind == Node::Kind::table) {
        node.allow_only(
            {"id", "extended", "length", "byte", "text", "data", "min", "max", "dialect"});
    }
    clue.key = read_key(node, dialect);
    clue.big_endian = dialect.big_endian;
    node.read("byte", clue.byte, 0, 7);
    node.read("text", clue.bytes);
    node.read("dialect", clue.dialect);
    if (const Node* length = node.find("length")) {
        clue.length = static_cast<std::uint8_t>(length->integer(0, 8));
    }
    if (const Node* data = node.find("data")) {
        const Frame payload = read_payload(*data);
        clue.bytes.assign(payload.data.begin(), payload.data.begin() + payload.length);
    }
    if (node.find("min") != nullptr || node.find("max") != nullptr) {
        clue.range = {0, 0xFFFF};
        node.read("min", clue.range->first, 0, 0xFFFF);
        node.read("max", clue.range->second, clue.range->first, 0xFFFF);
    }
    if (clue.byte + (clue.range ? 2 : clue.bytes.size()) > 8) {
        node.fail("the clue lies past the end of the frame");
    }
    return clue;
}

std::vector<Clue> read_clues(const Node& list, const Dialect& dialect) {
    std::vector<Clue> clues;
    for (const Node& node : list.items()) {
        clues.push_back(read_clue(node, dialect));
    }
    return clues;
}

Alarms read_alarms(const Node& list) {
    Alarms alarms;
    for (const Node& node : list.items()) {
        alarms.add(read_alarm(node));
    }
    return alarms;
}

void read_expectations(const Node& expect, Example& example) {
    constexpr std::int64_t largest = 1'000'000'000'000;
    std::vector<std::string> keys{"name", "protections", "warnings", "cells"};
    for (const Quantity& quantity : quantities()) {
        keys.emplace_back(quantity.name);
    }
    expect.allow_only(keys);
    if (expect.children.empty()) {
        expect.fail("an example must expect something");
    }
    for (const Node& node : expect.children) {
        if (const Quantity* quantity = find_quantity(node.key)) {
            example.values.emplace_back(quantity, quantity->is_flag
                                                      ? (node.boolean() ? 1 : 0)
                                                      : node.thousandths(-largest, largest));
        } else if (node.key == "name") {
            example.name = node.text();
        } else if (node.key == "cells") {
            example.cells.emplace();
            for (const Node& cell : node.items()) {
                example.cells->push_back({cell.thousandths(0, largest)});
            }
        } else {
            (node.key == "warnings" ? example.warnings : example.protections) = read_alarms(node);
        }
    }
}

}  // namespace

void read_detection(const Node& root, Dialect& dialect) {
    const Node* node = root.find("detect");
    if (node == nullptr) {
        return;
    }
    Detection& detection = dialect.detection;
    node->allow_only({"commonness", "needs", "never", "signs", "foreign"});
    node->read("commonness", detection.commonness, 0, 1000);
    if (const Node* needs = node->find("needs")) {
        detection.needs.clear();
        for (const Node& alternatives : needs->items()) {
            detection.needs.push_back(read_clues(alternatives, dialect));
        }
    }
    for (auto [key, clues] : {std::pair{"never", &detection.never},
                              {"signs", &detection.signs},
                              {"foreign", &detection.foreign}}) {
        if (const Node* list = node->find(key)) {
            *clues = read_clues(*list, dialect);
        }
    }
}

void read_strictness(const Node& root, Dialect& dialect) {
    if (const Node* node = root.find("check")) {
        node->allow_only({"exact_lengths", "forbidden"});
        node->read("exact_lengths", dialect.strictness.exact_lengths);
        if (const Node* forbidden = node->find("forbidden")) {
            dialect.strictness.forbidden = read_clues(*forbidden, dialect);
        }
    }
}

void read_examples(const Node& root, Dialect& dialect) {
    for (const Node& node : root.items("example")) {
        node.allow_only({"frames", "expect"});
        Example example{node.line};
        for (const Node& text : node.require("frames").items()) {
            const auto frame = parse_frame(text.text());
            if (!frame) {
                text.fail("must look like \"351#4502AC03AC03C001\", with 8 ID digits for 29 bits");
            }
            example.frames.push_back(*frame);
        }
        read_expectations(node.require("expect"), example);
        dialect.examples.push_back(std::move(example));
    }
}

}  // namespace bms
