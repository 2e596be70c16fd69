/* Prints the SHA-256 of its compressed input. It declares what it uses, so it needs no headers. */
long read(int, void *, unsigned long);
int printf(const char *, ...);
void exit(int);
int compress(unsigned char *, unsigned long *, const unsigned char *, unsigned long);
unsigned char *SHA256(const unsigned char *, unsigned long, unsigned char *);

static unsigned char input[1 << 20], packed[2 << 20], digest[32];

void _start(void) {
	unsigned long size = sizeof packed;
	long n = read(0, input, sizeof input);
	if (n < 0 || compress(packed, &size, input, n) != 0)
		exit(1);
	SHA256(packed, size, digest);
	for (unsigned i = 0; i < sizeof digest; i++)
		printf("%02x", digest[i]);
	printf("\n");
	exit(0);
}
