// SPDX-License-Identifier: MIT
/*
 * link-calls DEVICE: makes calls at and beyond each limit of the protocol, and prints a line for
 * each: the errno that the header promises, the one that came, and the call. The link has to be a
 * running DSI one.
 *
 * link-calls DEVICE MICROSECONDS: prints the errno of one wait for hot-plug.
 */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include "firstlight-link.h"

#define PAGE_BYTES	4096
#define RANDOM_CALLS	2000

static struct fl_sink sink;
static struct fl_dsi_transfer packet;
static int fd;

static void report(int wanted, long result, const char *call)
{
	printf("%d %d %s\n", wanted, result < 0 ? errno : 0, call);
}

static void make_good_sink(void)
{
	__u8 sum = 0;

	sink = (struct fl_sink){ .flags = FL_SINK_CONNECTED, .mode_count = 1, .edid_bytes = 128 };
	for (int i = 0; i < FL_MAX_MODES; i++) {
		sink.modes[i] = (struct fl_mode){
			25175, { 640, 656, 752, 800 }, { 480, 490, 492, 525 }, 0
		};
	}
	memset(sink.edid + 1, 0xff, 6);
	sink.edid[18] = 1;
	for (int i = 0; i < 127; i++)
		sum += sink.edid[i];
	sink.edid[127] = -sum;
}

static int send_packet(__u32 type, __u32 flags, __u32 write_bytes, __u32 read_bytes)
{
	packet = (struct fl_dsi_transfer){ type, flags, write_bytes, read_bytes, { } };
	return ioctl(fd, FL_DSI_TRANSFER, &packet);
}

#define CALL(wanted, call)	report(wanted, call, #call)
#define SINK(wanted, change) \
	report(wanted, (make_good_sink(), (change), ioctl(fd, FL_SET_SINK, &sink)), #change)

static void try_sinks(void)
{
	struct fl_mode *mode = sink.modes;

	SINK(0, sink.mode_count = FL_MAX_MODES);
	SINK(0, sink.edid_bytes = FL_MAX_EDID_BYTES);
	SINK(0, mode->h.total = FL_MAX_TOTAL);
	SINK(0, mode[1].clock_khz = 0);
	SINK(EINVAL, sink.mode_count = FL_MAX_MODES + 1);
	SINK(EINVAL, sink.mode_count = -1);
	SINK(EINVAL, sink.flags = 4);
	SINK(EINVAL, sink.reserved = 1);
	SINK(EINVAL, sink.bus_format = FL_FIRST_BUS_FORMAT - 1);
	SINK(EINVAL, sink.bus_format = FL_LAST_BUS_FORMAT + 1);
	SINK(EINVAL, sink.bus_flags = 0x200);
	SINK(EINVAL, sink.bits_per_color = 4);
	SINK(EINVAL, sink.bits_per_color = 7);
	SINK(EINVAL, sink.bits_per_color = 18);
	SINK(EINVAL, sink.width_mm = 65536);
	SINK(EINVAL, sink.height_mm = 65536);
	SINK(EINVAL, sink.edid_bytes = 127);
	SINK(EINVAL, sink.edid_bytes = 129);
	SINK(EINVAL, sink.edid_bytes = FL_MAX_EDID_BYTES + 128);
	SINK(EINVAL, sink.edid_bytes = -128);
	SINK(EINVAL, sink.edid[127]++);
	SINK(EINVAL, (sink.edid[0]++, sink.edid[127]--));
	SINK(EINVAL, (sink.edid[126]++, sink.edid[127]--));
	SINK(EINVAL, mode->clock_khz = 0);
	SINK(EINVAL, mode->clock_khz = FL_MAX_CLOCK_KHZ + 1);
	SINK(EINVAL, mode->h.active = 0);
	SINK(EINVAL, mode->h.active = 657);
	SINK(EINVAL, mode->h.sync_start = 753);
	SINK(EINVAL, mode->h.sync_end = 801);
	SINK(EINVAL, mode->h.total = FL_MAX_TOTAL + 1);
	SINK(EINVAL, mode->v.total = 0);
	SINK(EINVAL, mode->flags = FL_MODE_HSYNC_HIGH | FL_MODE_HSYNC_LOW);
	SINK(EINVAL, mode->flags = FL_MODE_VSYNC_HIGH | FL_MODE_VSYNC_LOW);
	SINK(EINVAL, mode->flags = 0x4000);
	SINK(EINVAL, (sink.mode_count = FL_MAX_MODES, mode[FL_MAX_MODES - 1].clock_khz = 0));
}

static void try_packets(void)
{
	CALL(0, send_packet(0x39, 3, FL_MAX_WRITE_BYTES, 0));
	CALL(0, send_packet(0x06, 0, 1, FL_MAX_READ_BYTES));
	CALL(0, send_packet(0x03, 0, 0, 0));
	CALL(EINVAL, send_packet(0x39, 0, FL_MAX_WRITE_BYTES + 1, 0));
	CALL(EINVAL, send_packet(0x39, 0, -1, 0));
	CALL(EINVAL, send_packet(0x39, 0, 0, 0));
	CALL(EINVAL, send_packet(0x39, 0, 3, 1));
	CALL(EINVAL, send_packet(0x06, 0, 1, FL_MAX_READ_BYTES + 1));
	CALL(EINVAL, send_packet(0x06, 0, 1, -1));
	CALL(EINVAL, send_packet(0x06, 0, 1, 0));
	CALL(EINVAL, send_packet(0x05, 0, 0, 0));
	CALL(EINVAL, send_packet(0x05, 0, 2, 0));
	CALL(EINVAL, send_packet(0x05, 4, 1, 0));
	CALL(EINVAL, send_packet(0x105, 0, 1, 0));
	CALL(EINVAL, send_packet(0x3e, 0, 3, 0));
}

static void try_addresses(void)
{
	char *pages = mmap(NULL, 2 * PAGE_BYTES, PROT_READ | PROT_WRITE,
			   MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
	char *cut_short = pages + PAGE_BYTES - 8;
	char *read_only = pages;

	packet = (struct fl_dsi_transfer){ .type = 0x06, .write_bytes = 1, .read_bytes = 1 };
	memcpy(pages, &packet, sizeof(packet));
	mprotect(pages, PAGE_BYTES, PROT_READ);
	mprotect(pages + PAGE_BYTES, PAGE_BYTES, PROT_NONE);
	CALL(EFAULT, ioctl(fd, FL_GET_INFO, NULL));
	CALL(EFAULT, ioctl(fd, FL_GET_INFO, read_only));
	CALL(EFAULT, ioctl(fd, FL_SET_SINK, NULL));
	CALL(EFAULT, ioctl(fd, FL_SET_SINK, cut_short));
	CALL(EFAULT, ioctl(fd, FL_DSI_TRANSFER, cut_short));
	CALL(EFAULT, ioctl(fd, FL_DSI_TRANSFER, read_only));
}

static void try_the_rest(const char *device)
{
	struct fl_event event;

	CALL(EBUSY, open(device, O_RDWR));
	CALL(EAGAIN, read(fd, &event, sizeof(event)));
	CALL(EINVAL, read(fd, &event, sizeof(event) - 1));
	CALL(EINVAL, write(fd, &event, sizeof(event)));
	CALL(ESPIPE, lseek(fd, 1, SEEK_SET));
	CALL(EINVAL, ioctl(fd, FL_START, 1));
	CALL(ETIME, ioctl(fd, FL_DONE, 0));
	CALL(ETIME, ioctl(fd, FL_DONE, 1));
	CALL(EINVAL, ioctl(fd, FL_WAIT_HPD, 0));
	CALL(EINVAL, ioctl(fd, FL_WAIT_HPD, FL_MAX_HPD_WAIT_US + 1));
	CALL(EOPNOTSUPP, ioctl(fd, FL_WAIT_HPD, 1));
	CALL(ENOTTY, ioctl(fd, _IO(FL_IOCTL_TYPE, 6), 0));
	CALL(ENOTTY, ioctl(fd, _IOW(FL_IOCTL_TYPE, 1, int), &sink));
}

static void damage(void *data, size_t bytes)
{
	for (int i = rand() % 3; i >= 0; i--)
		((__u8 *)data)[rand() % bytes] = rand();
}

/* Returns -1 if a damaged structure got an error other than EINVAL. */
static int damage_at_random(void)
{
	srand(1);
	for (int i = 0; i < RANDOM_CALLS; i++) {
		make_good_sink();
		damage(&sink, (char *)&sink.modes[1] - (char *)&sink);
		if (ioctl(fd, FL_SET_SINK, &sink) < 0 && errno != EINVAL)
			return -1;
		packet = (struct fl_dsi_transfer){ .type = rand() % 64, .write_bytes = rand() % 4 };
		damage(&packet, 32);
		if (ioctl(fd, FL_DSI_TRANSFER, &packet) < 0 && errno != EINVAL)
			return -1;
	}
	return 0;
}

int main(int argc, char **argv)
{
	fd = open(argc > 1 ? argv[1] : "", O_RDWR);
	if (fd < 0) {
		perror("open");
		return 1;
	}
	if (argc > 2) {
		printf("%d\n", ioctl(fd, FL_WAIT_HPD, atol(argv[2])) ? errno : 0);
		return 0;
	}
	try_packets();
	try_addresses();
	try_the_rest(argv[1]);
	try_sinks();
	CALL(0, damage_at_random());
	return 0;
}
