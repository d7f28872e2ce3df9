package picture

// usualScales are the colour maps that most spectra are drawn in, as colours at even steps from low to high. They are
// sampled from Matplotlib. RdBu, RdYlBu, Spectral, Blues, Reds and YlGnBu are Cynthia Brewer's ColorBrewer schemes.
var usualScales = []struct{ name, colours string }{
	{"gray", "000000 ffffff"},
	{"viridis", "440154 48186a 472d7b 424086 3b528b 33638d 2c728e 26828e 21918c 1fa088 28ae80 3fbc73 5ec962 84d44b " +
		"addc30 d8e219 fde725"},
	{"plasma", "0d0887 310597 4c02a1 6600a7 7e03a8 9511a1 aa2395 bc3587 cc4778 da5a6a e66c5c f0804e f89540 fdac33 " +
		"fdc527 f8df25 f0f921"},
	{"inferno", "000004 0b0724 210c4a 3d0965 57106e 71196e 8a226a a32c61 bc3754 d24644 e45a31 f1731d f98e09 fcac11 " +
		"f9cb35 f2ea69 fcffa4"},
	{"magma", "000004 0a0822 1d1147 36106b 51127c 6a1c81 832681 9c2e7f b73779 d0416f e75263 f56b5c fc8961 fea772 " +
		"fec488 fde2a3 fcfdbf"},
	{"cividis", "00224e 002e6a 1a386f 32436d 434e6c 535a6d 61656f 6f7073 7d7c78 8c8878 9b9476 aba072 bcae6c cdbb63 " +
		"dec958 f0d846 fee838"},
	{"turbo", "30123b 4040a2 466be3 4294ff 28bceb 18ddc2 32f298 6dfe62 a4fc3c cdec34 eecf3a fdac34 fb7e21 eb500e " +
		"d02f05 a91601 7a0403"},
	{"jet", "000080 0000c8 0000ff 0040ff 0080ff 00c0ff 16ffe1 49ffad 7dff7a b1ff46 e4ff13 ffd000 ff9400 ff5900 " +
		"ff1e00 c40000 800000"},
	{"hot", "0b0000 350000 5f0000 890000 b30000 dd0000 ff0800 ff3200 ff5c00 ff8600 ffb000 ffda00 ffff07 ffff46 " +
		"ffff85 ffffc4 ffffff"},
	{"afmhot", "000000 800000 ff8001 ffff81 ffffff"},
	{"RdBu", "67001f b1182b d6604d f3a481 fddbc7 f6f7f7 d1e5f0 90c4dd 4393c3 2065ab 053061"},
	{"RdYlBu", "a50026 d62f27 f46d43 fdad60 fee090 feffc0 e0f3f8 aad8e9 74add1 4574b3 313695"},
	{"Spectral", "9e0142 d43d4f f46d43 fdad60 fee08b ffffbe e6f598 aadca4 66c2a5 3387bc 5e4fa2"},
	{"coolwarm", "3b4cc0 4e68d8 6282ea 779af7 8db0fe a3c2fe b9d0f9 ccd9ed dddcdc ecd3c5 f5c4ac f7b093 f4987a eb7d62 " +
		"dd5f4b ca3b37 b40426"},
	{"bwr", "0000ff fffefe ff0000"},
	{"seismic", "00004c 0101ff fffdfd fe0000 800000"},
	{"Blues", "f7fbff deebf7 c6dbef 9dcae1 6aaed6 4191c6 2070b4 08509b 08306b"},
	{"Reds", "fff5f0 fee0d2 fcbba1 fc9272 fb694a ee3a2c ca181d a30f15 67000d"},
	{"YlGnBu", "ffffd9 edf8b1 c6e9b4 7ecdbb 40b5c4 1d90c0 225da8 243392 081d58"},
}
