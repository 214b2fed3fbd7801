#include <poll.h>

#include <stdexcept>

#include "bridge/system/background_job.hpp"
#include "bridge/system/files.hpp"
#include "tests/support/catch.hpp"
#include "tests/system/support.hpp"

namespace bms::test {

TEST_CASE("a file is replaced whole, and a failure leaves nothing behind") {
    const ScratchFolder folder;
    const std::string path = folder / "a/b/state";
    CHECK(write_atomically(path, "first") == ENOENT);
    REQUIRE(make_directories(folder / "a/b/") == 0);
    REQUIRE(write_atomically(path, "first") == 0);
    const FileDescriptor opened_before(::open(path.c_str(), O_RDONLY));
    REQUIRE(write_atomically(path, "second") == 0);
    CHECK(read_available(opened_before) == "first");
    CHECK(read_available(FileDescriptor(::open(path.c_str(), O_RDONLY))) == "second");

    CHECK(write_atomically(folder / "a/b", "onto a folder") == EISDIR);
    CHECK(list_directory(folder / "a") == std::vector<std::string>{"b"});
    CHECK(make_directories(path + "/below") == ENOTDIR);
}

TEST_CASE("the state folder is the service's if it has one") {
    ::setenv("STATE_DIRECTORY", "/srv/one:/srv/two", 1);
    CHECK(default_state_directory() == "/srv/one");
    ::unsetenv("STATE_DIRECTORY");
    ::setenv("XDG_STATE_HOME", "/srv/state", 1);
    CHECK(default_state_directory() ==
          (::geteuid() == 0 ? "/var/lib/bms-bridge" : "/srv/state/bms-bridge"));
}

TEST_CASE("a background job reports its errno, once") {
    BackgroundJob job;
    REQUIRE(job.start([] { return ENOSPC; }));
    CHECK(job.await_result(15s) == ENOSPC);
    CHECK_FALSE(job.take_result());
    REQUIRE(job.start([] { return ::raise(SIGKILL); }));
    CHECK(job.await_result(15s) == ECANCELED);
    REQUIRE(job.start([]() -> int { throw std::runtime_error("failed"); }));
    CHECK(job.await_result(15s) == ECANCELED);
}

TEST_CASE("a slow job holds up nobody and keeps none of the parent's descriptors") {
    const ScratchFolder folder;
    const std::string release = folder / "release";
    Channel pipe = make_pipe();
    BackgroundJob job;
    REQUIRE(job.start([&] {
        for (int tries = 0; tries < 3000 && ::access(release.c_str(), F_OK) != 0; ++tries) {
            ::usleep(5000);
        }
        return 0;
    }));
    pipe.writer.close();
    pollfd hang_up{pipe.reader.get(), POLLIN, 0};
    CHECK(::poll(&hang_up, 1, 10000) == 1);
    CHECK_FALSE(job.take_result());
    CHECK_FALSE(job.start([] { return 0; }));
    REQUIRE(write_atomically(release, "") == 0);
    CHECK(job.await_result(15s) == 0);
}

}  // namespace bms::test
