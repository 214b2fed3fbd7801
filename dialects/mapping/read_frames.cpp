#include "dialects/mapping/read_frames.hpp"

#include <algorithm>

#include "dialects/mapping/read_field.hpp"
#include "dialects/model/format.hpp"

namespace bms {
namespace {

void read_layout(const Node& node, FrameSpec& frame) {
    node.read("title", frame.title);
    node.read("length", frame.length, 0, 8);
    if (const Node* min_length = node.find("min_length")) {
        frame.declared_min_length = static_cast<std::uint8_t>(min_length->integer(0, frame.length));
    }
    if (const Node* order = node.find("byte_order")) {
        frame.big_endian = order->choice({"little", "big"}) == 1;
        for (Field& field : frame.fields) {
            field.big_endian = frame.big_endian;
        }
    }
    if (const Node* fill = node.find("fill")) {
        frame.fill = read_payload(*fill).data;
    }
    if (const Node* coding = node.find("alarm_coding")) {
        coding->allow_only({"bits", "on", "off", "warning_on"});
        read_alarm_coding(*coding, frame.alarm_coding);
    }
    if (const Node* bytes = node.find("protection_bytes")) {
        frame.protection_bits = 0;
        for (const Node& byte : bytes->items()) {
            frame.protection_bits |= std::uint64_t{0xFF} << (8 * byte.integer(0, frame.length - 1));
        }
    }
    if (const Node* modules = node.find("modules")) {
        modules->allow_only({"count", "step"});
        frame.module_count = static_cast<std::uint32_t>(modules->require("count").integer(1, 64));
        modules->read("step", frame.module_step, 1, 0x1000000);
    }
}

void read_behaviour(const Node& node, FrameSpec& frame) {
    if (const Node* required = node.find("required")) {
        frame.required = required->kind == Node::Kind::text ? required->text()
                         : required->boolean()              ? to_string(frame.key)
                                                            : "";
    }
    node.read("read", frame.read);
    node.read("send", frame.send);
    node.read("omit_empty", frame.omit_empty);
    node.read("event", frame.event);
    node.read("warnings_stop", frame.warnings_stop);
    if (const Node* timeout = node.find("timeout")) {
        frame.timeout = read_seconds(*timeout, 100ms, 1h);
    }
    if (const Node* period = node.find("period")) {
        frame.period = read_seconds(*period, 200ms, 60s);
    }
}

FrameSpec borrow_frame(const Node& like, FrameKey key, const LoadNamed& load) {
    const Dialect other = load(like);
    const auto found = std::ranges::find(other.frames, key, &FrameSpec::key);
    if (found == other.frames.end()) {
        like.fail(formatted("{} has no frame {}", other.name, to_string(key)));
    }
    return *found;
}

void read_frame(const Node& node, FrameKey key, Dialect& dialect, const LoadNamed& load) {
    auto frame = std::ranges::find(dialect.frames, key, &FrameSpec::key);
    if (const Node* remove = node.find("remove"); remove != nullptr && remove->boolean()) {
        if (frame == dialect.frames.end()) {
            remove->fail(formatted("the base has no frame {}", to_string(key)));
        }
        dialect.frames.erase(frame);
        return;
    }
    if (frame == dialect.frames.end()) {
        frame = dialect.frames.insert(frame, FrameSpec{key});
        frame->big_endian = dialect.big_endian;
    }
    if (const Node* like = node.find("like")) {
        *frame = borrow_frame(*like, key, load);
    }
    frame->line = node.line;
    read_layout(node, *frame);
    read_behaviour(node, *frame);
    if (const Node* fields = node.find("fields")) {
        read_fields(*fields, *frame);
    }
    std::erase_if(frame->fields, [&](const Field& field) {
        return field.kind == Field::Kind::unused && field.byte + field.size > frame->length;
    });
    for (const Field& field : frame->fields) {
        if (field.byte + field.size > frame->length) {
            node.fail(formatted("the inherited field '{}' lies past the end of frame {}",
                                field.label, to_string(key)));
        }
    }
}

Request read_request(const Node& node, const Dialect& dialect) {
    node.allow_only({"id", "extended", "role", "title", "data", "mask", "strict", "either_kind",
                     "answers", "period", "address_step"});
    Request request;
    const Node& role = node.require("role");
    request.role = static_cast<Request::Role>(role.choice(
        {"heartbeat", "poll", "shutdown", "wake", "close_for_charge", "close_for_discharge"}));
    request.title = role.text();
    request.frame.length = 8;
    if (const Node* data = node.find("data")) {
        request.frame = read_payload(*data);
    }
    request.frame.key = read_key(node, dialect);
    if (const Node* mask = node.find("mask")) {
        request.mask = read_payload(*mask).data;
    }
    node.read("title", request.title);
    node.read("strict", request.strict);
    node.read("either_kind", request.either_kind);
    node.read("address_step", request.address_step, 0, 0x100000);
    if (const Node* period = node.find("period")) {
        request.period = read_seconds(*period, 1s, 1h);
    }
    if (request.role == Request::Role::poll) {
        for (const Node& answer : node.require("answers").items()) {
            const auto id = static_cast<std::uint32_t>(answer.integer(0, max_extended_id));
            if (std::ranges::none_of(dialect.frames,
                                     [&](const FrameSpec& frame) { return frame.key.id == id; })) {
                answer.fail(formatted("there is no [[frame]] with the id 0x{:X}", id));
            }
            request.answers.push_back(id);
        }
    }
    return request;
}

}  // namespace

FrameKey read_key(const Node& node, const Dialect& dialect) {
    const Node& id = node.kind == Node::Kind::table ? node.require("id") : node;
    if (id.kind == Node::Kind::text) {
        id.fail("write the ID without quotes, and in hex with 0x before it: 0x351");
    }
    FrameKey key{static_cast<std::uint32_t>(id.integer(0, max_extended_id)), dialect.extended};
    node.read("extended", key.extended);
    if (!key.extended && key.id > max_standard_id) {
        id.fail(formatted("0x{:X} needs 29 bits; add extended = true", key.id));
    }
    return key;
}

Frame read_payload(const Node& node) {
    const auto frame = parse_payload(node.text());
    if (!frame) {
        node.fail("must be up to eight bytes in hex, such as \"0B 16 21\"");
    }
    return *frame;
}

Duration read_seconds(const Node& node, Duration least, Duration most) {
    return Duration(node.millionths(least.count(), most.count()));
}

void read_frames(const Node& root, Dialect& dialect, const LoadNamed& load) {
    std::vector<FrameKey> seen;
    for (const Node& node : root.items("frame")) {
        node.allow_only({"id",         "extended", "title",         "like",
                         "remove",     "length",   "min_length",    "byte_order",
                         "fill",       "fields",   "alarm_coding",  "protection_bytes",
                         "modules",    "required", "read",          "send",
                         "omit_empty", "event",    "warnings_stop", "timeout",
                         "period"});
        const FrameKey key = read_key(node, dialect);
        if (std::ranges::find(seen, key) != seen.end()) {
            node.fail(formatted("{} is described twice", to_string(key)));
        }
        seen.push_back(key);
        read_frame(node, key, dialect, load);
        if (dialect.frames.size() > max_frames) {
            node.fail(formatted("a dialect has at most {} frames", max_frames));
        }
    }
}

void read_requests(const Node& root, Dialect& dialect) {
    const Node* list = root.find("request");
    if (list == nullptr) {
        return;
    }
    if (list->items().size() > 32) {
        list->fail("a dialect has at most 32 requests");
    }
    dialect.requests.clear();
    for (const Node& node : list->items()) {
        const Request request = read_request(node, dialect);
        if (std::ranges::count(dialect.frames, request.frame.key, &FrameSpec::key) > 0) {
            node.fail(formatted("{} is a [[frame]]'s ID too", to_string(request.frame.key)));
        }
        if (const Request* twin = dialect.match_request(request.frame, dialect.addressing.first)) {
            node.fail(
                formatted("cannot be told from the request '{}'; give both a mask", twin->title));
        }
        dialect.requests.push_back(request);
    }
}

}  // namespace bms
