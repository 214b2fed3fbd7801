#include "bridge/monitor/routes.hpp"

#include "bridge/monitor/metrics.hpp"
#include "bridge/monitor/options.hpp"
#include "bridge/monitor/snapshot.hpp"
#include "bridge/monitor/web_files.hpp"
#include "dialects/model/text.hpp"

namespace bms::monitor {
namespace {

Reply json_reply(const std::string& text, unsigned status = 200) {
    return {status, "application/json", text + "\n"};
}

Reply live_reply(const View& view, const std::string& text) {
    if (view.live) {
        return json_reply(text);
    }
    return json_reply(JsonObject().text("state", "unreachable").text("reason", view.problem).str(),
                      503);
}

Reply health_reply(const View& view) {
    if (!view.live) {
        return text_reply(503, "unreachable: " + view.problem);
    }
    const std::string state = view.snapshot["state"].text();
    return state == "bridging" ? text_reply(200, state)
                               : text_reply(503, state + ": " + view.snapshot["reason"].text());
}

Reply monitor_reply(const View& view, const std::string& id) {
    JsonObject words;
    for (const AlarmName& alarm : alarm_names) {
        words.text(alarm.key, alarm.words);
    }
    return json_reply(JsonObject()
                          .text("version", version())
                          .text("id", id)
                          .add("mqtt_connected", json_flag(view.mqtt_connected))
                          .number("energy_charged_kwh", rounded(view.energy.charged_kwh, 3))
                          .number("energy_discharged_kwh", rounded(view.energy.discharged_kwh, 3))
                          .add("alarm_words", words.str())
                          .str());
}

Reply recordings_reply(const View& view) {
    const RecordingList list = list_recordings(view.recordings_directory);
    std::vector<std::string> items;
    items.reserve(list.recordings.size());
    for (const Recording& recording : list.recordings) {
        items.push_back(JsonObject()
                            .text("name", recording.name)
                            .number("bytes", static_cast<double>(recording.bytes))
                            .number("time", static_cast<double>(recording.unix_time))
                            .str());
    }
    return json_reply(JsonObject()
                          .add("recordings", json_array(items))
                          .add("problem", list.problem.empty() ? "null" : json_text(list.problem))
                          .str());
}

Reply download_reply(const View& view, const std::string& name) {
    auto recording = open_recording(view.recordings_directory, name);
    if (!recording) {
        return text_reply(404, "No such recording can be read. /api/recordings lists them.");
    }
    return {200, "text/plain; charset=utf-8", "", std::move(recording), name};
}

std::string content_type_of(std::string_view name) {
    if (name.ends_with(".html")) {
        return "text/html; charset=utf-8";
    }
    if (name.ends_with(".css")) {
        return "text/css; charset=utf-8";
    }
    return name.ends_with(".svg") ? "image/svg+xml" : "text/javascript; charset=utf-8";
}

Reply web_file_reply(std::string_view path) {
    for (const EmbeddedFile& file : web_files()) {
        if (path == "/" + std::string(file.name)) {
            return {200, content_type_of(file.name), std::string(file.text)};
        }
    }
    return text_reply(404, "No such page. Try /, /api/status, /metrics or /healthz.");
}

}  // namespace

Reply text_reply(unsigned status, const std::string& line) {
    return {status, "text/plain; charset=utf-8", printable(line) + "\n"};
}

Reply route(std::string_view path, const Store& store, const std::string& id, Instant now) {
    const View view = store.view(now);
    if (path == "/api/status") {
        return live_reply(view, view.line);
    }
    if (path == "/api/frames") {
        return live_reply(view,
                          view.frames.empty() ? R"({"type":"frames","frames":[]})" : view.frames);
    }
    if (path == "/api/events") {
        return json_reply(store.events_json());
    }
    if (path == "/api/history/hour") {
        return json_reply(store.hour_json(now));
    }
    if (path == "/api/history/day") {
        return json_reply(store.day_json(now));
    }
    if (path == "/api/monitor") {
        return monitor_reply(view, id);
    }
    if (path == "/api/recordings") {
        return recordings_reply(view);
    }
    if (constexpr std::string_view folder = "/recordings/"; path.starts_with(folder)) {
        return download_reply(view, std::string(path.substr(folder.size())));
    }
    if (path == "/metrics") {
        return {200, "text/plain; version=0.0.4; charset=utf-8", metrics_text(view)};
    }
    if (path == "/healthz") {
        return health_reply(view);
    }
    return web_file_reply(path == "/" ? "/index.html" : path);
}

}  // namespace bms::monitor
