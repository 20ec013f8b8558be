// SPDX-License-Identifier: MIT
/*
 * The least daemon for a link: link-daemon DEVICE [WORD...]. It prints what it is told, a line each,
 * and tries a DSI packet in every hook. It waits by SIGIO, and looks at poll() when it ends.
 *
 *   info          print FL_GET_INFO as JSON, and end
 *   edid=FILE     send this EDID
 *   limit=KHZ     refuse faster modes
 *   listed        refuse modes that are not listed
 *   small         list 640x480 alone, and not 800x600 before it
 *   unplugged     say that no display is there
 *   ignore=HOOK   never answer this hook
 */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "firstlight-link.h"

#define RGB666_1X18		0x1009
#define DE_HIGH_DRIVE_FALLING	0xa
#define DCS_SHORT_WRITE		0x05

static const char *const hooks[] = {
	"", "pre_enable", "enable", "disable", "post_disable", "lost"
};

static struct fl_sink sink = {
	.bus_format = RGB666_1X18,
	.bus_flags = DE_HIGH_DRIVE_FALLING,
	.width_mm = 120,
	.height_mm = 90,
	.mode_count = 2,
	.modes = {
		{ 40000, { 800, 840, 968, 1056 }, { 600, 601, 605, 628 },
		  FL_MODE_HSYNC_HIGH | FL_MODE_VSYNC_HIGH },
		{ 25175, { 640, 656, 752, 800 }, { 480, 490, 492, 525 },
		  FL_MODE_HSYNC_LOW | FL_MODE_VSYNC_LOW },
	},
};

static char **words;
static int fd;

/* Returns what follows the name, or NULL. */
static const char *word(const char *name)
{
	for (char **each = words; *each; each++) {
		if (!strncmp(*each, name, strlen(name)))
			return *each + strlen(name);
	}
	return NULL;
}

static int must(int result, const char *what)
{
	if (result >= 0)
		return result;
	perror(what);
	exit(1);
}

static void print_info(void)
{
	struct fl_info info;

	must(ioctl(fd, FL_GET_INFO, &info), "FL_GET_INFO");
	printf("{\"protocol\":%u,\"flags\":%u,\"connectorId\":%u,\"card\":%u,\"connector\":\"%s\",",
	       info.protocol, info.flags, info.connector_id, info.card, info.connector_name);
	printf("\"dsi\":[%u,%u,%u,%u],\"timeoutsMs\":[%u,%u,%u,%u]}\n",
	       info.dsi_lanes, info.dsi_format, info.dsi_flags, info.dsi_channel,
	       info.timeouts_ms[0], info.timeouts_ms[1], info.timeouts_ms[2], info.timeouts_ms[3]);
}

static void send_sink(void)
{
	sink.flags = word("unplugged") ? 0 : FL_SINK_CONNECTED;
	if (word("listed"))
		sink.flags |= FL_SINK_LISTED_ONLY;
	if (word("small")) {
		sink.modes[0] = sink.modes[1];
		sink.mode_count = 1;
	}
	if (word("limit="))
		sink.max_clock_khz = atoi(word("limit="));
	if (word("edid=")) {
		int file = must(open(word("edid="), O_RDONLY), "edid");

		sink.edid_bytes = must(read(file, sink.edid, sizeof(sink.edid)), "edid");
	}
	must(ioctl(fd, FL_SET_SINK, &sink), "FL_SET_SINK");
}

static const char *try_packet(void)
{
	struct fl_dsi_transfer no_operation = { .type = DCS_SHORT_WRITE, .write_bytes = 1 };

	if (!ioctl(fd, FL_DSI_TRANSFER, &no_operation))
		return " sent";
	return errno == EOPNOTSUPP ? "" : errno == ENOLINK ? " host-off" : " failed";
}

static void answer(const struct fl_event *event)
{
	const char *name = hooks[event->hook];

	if (event->hook == FL_LOST) {
		puts(name);
		return;
	}
	printf("%s %ux%u%s\n", name, event->mode.h.active, event->mode.v.active, try_packet());
	if (word("ignore=") && !strcmp(word("ignore="), name))
		return;
	if (ioctl(fd, FL_DONE, event->serial))
		puts("too late");
}

int main(int argc, char **argv)
{
	struct pollfd device;
	struct fl_event event;
	sigset_t signals;

	fd = must(open(argc > 1 ? argv[1] : "", O_RDWR), "open");
	words = argv + 2;
	setlinebuf(stdout);
	if (word("info")) {
		print_info();
		return 0;
	}
	sigemptyset(&signals);
	sigaddset(&signals, SIGIO);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	must(fcntl(fd, F_SETOWN, getpid()), "F_SETOWN");
	must(fcntl(fd, F_SETFL, O_ASYNC), "O_ASYNC");
	send_sink();
	must(ioctl(fd, FL_START, 0), "FL_START");
	puts("started");

	for (;;) {
		if (read(fd, &event, sizeof(event)) == sizeof(event))
			answer(&event);
		else if (errno == EAGAIN)
			sigwaitinfo(&signals, NULL);
		else
			break;
	}
	printf("read: %s\n", strerror(errno));
	device = (struct pollfd){ .fd = fd, .events = POLLIN };
	poll(&device, 1, 0);
	printf("poll: %#x\n", device.revents);
	printf("start: %s\n", ioctl(fd, FL_START, 0) ? strerror(errno) : "accepted");
	return 0;
}
