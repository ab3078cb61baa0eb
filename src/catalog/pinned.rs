//! The published schemas and tables that can be fetched are each pinned by size and hash.

use std::path::Path;

use sha2::{Digest, Sha256};

use crate::system::{Metadata, System};

#[derive(Debug, PartialEq, Eq)]
pub struct Entry {
    /// This name serves for `--schema`, `schema fetch`, the mirror and the stored file.
    pub name: &'static str,
    pub title: &'static str,
    /// This is the name after `SCHEMA`, in upper case. A table has none.
    pub schema: &'static str,
    pub size: u64,
    pub sha256: &'static str,
    pub url: &'static str,
}

impl Entry {
    pub fn named(name: &str) -> Option<&'static Self> {
        CATALOG.iter().find(|entry| entry.name.eq_ignore_ascii_case(name))
    }

    pub fn with_content(content: &[u8]) -> Option<&'static Self> {
        CATALOG.iter().find(|entry| entry.is_content(content))
    }

    pub fn is_content(&self, content: &[u8]) -> bool {
        content.len() as u64 == self.size && sha256(content) == self.sha256
    }

    pub fn is_file(&self, system: &dyn System, path: &Path) -> bool {
        system.metadata(path).is_ok_and(|metadata| metadata == Metadata::File { size: self.size })
            && system.read(path).is_ok_and(|content| self.is_content(&content))
    }

    pub fn is_table(&self) -> bool {
        self.schema.is_empty()
    }

    pub fn file_name(&self) -> String {
        if self.is_table() { self.name.to_owned() } else { format!("{}.exp", self.name) }
    }

    /// Returns what a user should know of this text before relying on it.
    pub fn remark(&self) -> Option<&'static str> {
        match self.name {
            "ap242e4-corrected" => Some(
                "this is Tsutomu Yoshida's corrected text of AP242 edition 4, which is preferred because \
                 some functions of the published text (`ap242e4`) have slips",
            ),
            "ap242e4" => Some("some functions of this text have slips; prefer the corrected text, `ap242e4-corrected`"),
            "ap242e2-corrected" => {
                Some("this corrected text is very slow on large parts; prefer the published text, `ap242e2`")
            }
            _ => None,
        }
    }
}

pub(super) fn sha256(content: &[u8]) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}

pub const CATALOG: &[Entry] = &[
    Entry {
        name: "ap203",
        title: "AP203 edition 1",
        schema: "CONFIG_CONTROL_DESIGN",
        size: 208_521,
        sha256: "020b4d25dbd0b6ee7d15099b978e3448f6699a72cb862d381e416e32187562f1",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap203/ap203.exp",
    },
    Entry {
        name: "ap203e2",
        title: "AP203 edition 2",
        schema: "AP203_CONFIGURATION_CONTROLLED_3D_DESIGN_OF_MECHANICAL_PARTS_AND_ASSEMBLIES_MIM_LF",
        size: 665_100,
        sha256: "c68dd02200e2f4213e311553a4f6295effd168209de1fdc4e8003ce4c9ddd088",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap203e2/ap203e2_mim_lf.exp",
    },
    Entry {
        name: "ap209",
        title: "AP209",
        schema: "AP209_MULTIDISCIPLINARY_ANALYSIS_AND_DESIGN_MIM_LF",
        size: 1_982_390,
        sha256: "ce339ec544dc7b2afe2a5c761a3c853476fe4e0684138a5ec956fa2594cbc33b",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap209/ap209_N8334_mim_lf.exp",
    },
    Entry {
        name: "ap209e1",
        title: "AP209 edition 1",
        schema: "STRUCTURAL_ANALYSIS_DESIGN",
        size: 445_838,
        sha256: "2c9024ff3636edffb88290823ab21fc3a84d1d0863e3b63eb79c8ae6aac6dbab",
        url: "https://raw.githubusercontent.com/ricosjp/ruststep/6b582293dc70dc97bd95397d0ed7ad8e646dce94/schemas/APs/10303-209-aim-long.exp",
    },
    Entry {
        name: "ap210e2",
        title: "AP210 edition 2",
        schema: "AP210_ELECTRONIC_ASSEMBLY_INTERCONNECT_AND_PACKAGING_DESIGN_MIM_LF",
        size: 720_374,
        sha256: "716013f3e69c7280bcb5d252073a1eba43cc51facc56bb26fa8ed171763ad5dd",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap210e2/ap210e2_v1_40_mim_lf.exp",
    },
    Entry {
        name: "ap210e3",
        title: "AP210 edition 3",
        schema: "AP210_ELECTRONIC_ASSEMBLY_INTERCONNECT_AND_PACKAGING_DESIGN_MIM_LF",
        size: 1_923_564,
        sha256: "f82de432fae719b1d183ed09a5daca467565b3b32b48445a3c339bc0f6a15040",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap210e3/ap210e3_n8232_mim_lf.exp",
    },
    Entry {
        name: "ap214",
        title: "AP214 edition 3",
        schema: "AUTOMOTIVE_DESIGN",
        size: 860_508,
        sha256: "71ab140fe7f774321beee6a31e6fee2afc3973fd60350ae2018c74c211fb4295",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap214e3/AP214E3_2010.exp",
    },
    Entry {
        name: "ap214e1",
        title: "AP214 edition 1",
        schema: "AUTOMOTIVE_DESIGN",
        size: 891_865,
        sha256: "64137d9cf1302926689c32dac8f370a3969b4282116246e7d3123b5f18da9a6e",
        url: "https://raw.githubusercontent.com/ricosjp/ruststep/6b582293dc70dc97bd95397d0ed7ad8e646dce94/schemas/APs/10303-214-aim-long.exp",
    },
    Entry {
        name: "ap214e2",
        title: "AP214 edition 2",
        schema: "AUTOMOTIVE_DESIGN",
        size: 899_879,
        sha256: "df57f986d2fee816a4329e41f3156d00c68b164230d4ff982eec1b1c3f6f38b6",
        url: "https://raw.githubusercontent.com/ricosjp/ruststep/6b582293dc70dc97bd95397d0ed7ad8e646dce94/schemas/APs/10303-214e2-aim-long.exp",
    },
    Entry {
        name: "ap233-arm",
        title: "AP233 (ARM)",
        schema: "AP233_SYSTEMS_ENGINEERING_ARM_LF",
        size: 292_862,
        sha256: "3cf130e5f51cdfc2f1f639408513c8e964019248a8ef6c5a12aaa0a0cfc38bdc",
        url: "https://raw.githubusercontent.com/lutaml/expressir/acb7aec2d0e232c897423c9b0a653d63d2691f5e/examples/ap233/ap233e1_arm_lf_stepmod-2010-11-12.exp",
    },
    Entry {
        name: "ap238",
        title: "AP238",
        schema: "INTEGRATED_CNC_SCHEMA",
        size: 616_136,
        sha256: "1a2c3884135c098102e9b19d81b39c90403d9973f2513800be6db6a0d1afa600",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap238/ap238-aim-long.exp",
    },
    Entry {
        name: "ap239",
        title: "AP239 (ARM)",
        schema: "AP239_PRODUCT_LIFE_CYCLE_SUPPORT_ARM_LF",
        size: 202_471,
        sha256: "96487d8eeac28c4f60381f0a134ce393edb1fe726cd8c44483b2536a662e6210",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap239/ap239_arm_lf.exp",
    },
    Entry {
        name: "ap239-mim",
        title: "AP239 (MIM)",
        schema: "AP239_PRODUCT_LIFE_CYCLE_SUPPORT_MIM_LF",
        size: 265_275,
        sha256: "94b36053eaa7bfdf9881eeb399d53ba075e0a2380211a2c84e409f1b7cfeee8d",
        url: "https://raw.githubusercontent.com/ricosjp/ruststep/6b582293dc70dc97bd95397d0ed7ad8e646dce94/schemas/modules/10303-0439-mim_lf-ap239_product_life_cycle_support.exp",
    },
    Entry {
        name: "ap242e1",
        title: "AP242 edition 1",
        schema: "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        size: 1_727_575,
        sha256: "cbfcb485ddfef7a5583cb1a3d088a27b8a828ac475ef9d17e26972db405abf4f",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/ap242/242_n8324_mim_lf.exp",
    },
    Entry {
        name: "ap242e2",
        title: "AP242 edition 2, as published",
        schema: "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        size: 2_343_934,
        sha256: "ff51beb1be6e78faebd52338da342fd1059da2840beaa7cfd08b4df8e7c5a410",
        url: "https://raw.githubusercontent.com/elgar328/step-io-blueprint/4fe5b42f64c06e4abba9a5ff83f2d814d70871cd/schemas/ap242ed2_dis2_mim_lf_v1.101.exp",
    },
    Entry {
        name: "ap242e2-corrected",
        title: "AP242 edition 2, corrected",
        schema: "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        size: 2_419_808,
        sha256: "927fb2e37f83c2988d8c2bd88626a916cb997cad0716941723fc266d3e89070c",
        url: "https://raw.githubusercontent.com/tsun7170/STEPswiftcode/425a4aec3d9223e0a324581b20d56c077d86421d/schema/ap242/ap242ed2_mim_lf_v1.101.TY.exp",
    },
    Entry {
        name: "ap242e3",
        title: "AP242 edition 3",
        schema: "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        size: 2_392_527,
        sha256: "4b43af3041efa5532f33b0d0d99cac48a162c63b25405e1200576294efcf044f",
        url: "https://raw.githubusercontent.com/I-Sokolov/RDFSmokeTests/6137c9a5431b05237dfd3f9381df743f1c9f6534/TestData/schemas/ap242ed3_mim_lf_v1.152.exp",
    },
    Entry {
        name: "ap242e4",
        title: "AP242 edition 4, as published",
        schema: "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        size: 2_529_983,
        sha256: "e7e93cf97880fd87d634e4b9ee58400da0a1be6c06a1de76ec13807ecdc15ccb",
        url: "https://raw.githubusercontent.com/tsun7170/SwiftSDAIap242ed4/eded119dc7749afa5c6a0bd7b4ead4ac875cc6ff/schema/ap242ed4/ap242ed4_mim_lf.exp",
    },
    Entry {
        name: "ap242e4-corrected",
        title: "AP242 edition 4, corrected",
        schema: "AP242_MANAGED_MODEL_BASED_3D_ENGINEERING_MIM_LF",
        size: 2_646_932,
        sha256: "79ce759629a21e18ddcf8ce944c96c09eb80ff5dc48f365f456eed049863c299",
        url: "https://raw.githubusercontent.com/tsun7170/SwiftSDAIap242ed4/a57964e5944550296bb637689961dc384669d318/schema/ap242ed4/ap242ed4_mim_lf_TY.exp",
    },
    Entry {
        name: "ifc2x",
        title: "IFC2x",
        schema: "IFC2X_FINAL",
        size: 184_133,
        sha256: "a941cfdad5337f098d43fd4e61f1ddca4d69fcb85c236fbde7a667aeeafff9d4",
        url: "https://raw.githubusercontent.com/kenohori/ifc-parser-generator/e2dc4faf31a02b76fa3e12c268d2b29b112db63e/IFC%20schemata/Ifc2x_all_lf.exp",
    },
    Entry {
        name: "ifc2x2",
        title: "IFC2x2",
        schema: "IFC2X2_FINAL",
        size: 243_001,
        sha256: "dd54b8fa56af96d15d66f61f6a5d3ec7f4e980311c0c97a5d4a5fdd3da1fd488",
        url: "https://raw.githubusercontent.com/kenohori/ifc-parser-generator/e2dc4faf31a02b76fa3e12c268d2b29b112db63e/IFC%20schemata/IFC2X2_FINAL.exp",
    },
    Entry {
        name: "ifc2x3",
        title: "IFC2x3",
        schema: "IFC2X3",
        size: 266_650,
        sha256: "d9fb3c5ba80063edcaab7b1d411f9d7868d757259b045897fc97ba66cb1c36a1",
        url: "https://raw.githubusercontent.com/ThatOpen/engine_web-ifc/233e3aa7118d7364606dcb171206a89b3ed62657/src/schema-generator/IFC2X3.exp",
    },
    Entry {
        name: "ifc4",
        title: "IFC4",
        schema: "IFC4",
        size: 372_374,
        sha256: "a2704ba20a1b3d0b7d9b61d6fd37d0baa3b4996ba3e90d968a1d2ca2819d1046",
        url: "https://raw.githubusercontent.com/ThatOpen/engine_web-ifc/233e3aa7118d7364606dcb171206a89b3ed62657/src/schema-generator/IFC4.exp",
    },
    Entry {
        name: "ifc4x1",
        title: "IFC 4.1",
        schema: "IFC4X1",
        size: 379_875,
        sha256: "0d3471e3e2fdc083321e9ffbee281ea58f48040eab1b7007bf32a5f41891c5dd",
        url: "https://raw.githubusercontent.com/buildingSMART/IFC4.3.x-development/ef03d8195ecc311b346d0e31691db3c2318d59c8/reference_schemas/IFC4x1.exp",
    },
    Entry {
        name: "ifc4x2",
        title: "IFC 4.2",
        schema: "IFC4X2",
        size: 386_392,
        sha256: "d04c43f3daf94312115e5cb816066969de0ace801446aa9c28260fc0bb490e33",
        url: "https://raw.githubusercontent.com/buildingSMART/IFC4.3.x-development/ef03d8195ecc311b346d0e31691db3c2318d59c8/reference_schemas/IFC4x2.exp",
    },
    Entry {
        name: "ifc4x3",
        title: "IFC 4.3 ADD2",
        schema: "IFC4X3_ADD2",
        size: 403_825,
        sha256: "f67c8762b13a099c28082061e6f16b9ef1284ceec34069792afc702725675860",
        url: "https://raw.githubusercontent.com/ThatOpen/engine_web-ifc/233e3aa7118d7364606dcb171206a89b3ed62657/src/schema-generator/IFC4X3.exp",
    },
    Entry {
        name: "ifc4x3-add1",
        title: "IFC 4.3 ADD1",
        schema: "IFC4X3_ADD1",
        size: 403_406,
        sha256: "75d9261a8d4636618fedb5a90d4e63bb27bdf4407641e16b9bd703e26301b7de",
        url: "https://raw.githubusercontent.com/xBimTeam/XbimEssentials/e3c877712aeff39813219b9dd13383c266d07055/Schemas/IFC4X3_ADD1.exp",
    },
    Entry {
        name: "ifc4x3-plain",
        title: "IFC 4.3 without addenda",
        schema: "IFC4X3",
        size: 402_510,
        sha256: "e1203007c688280a2635f103c08dda0fdc37dfca5a0df870a01623d5ae5bae97",
        url: "https://raw.githubusercontent.com/ThatOpen/engine_web-ifc/d388ce837fab00bc93086d3e897765620ed47601/src/schema-generator/IFC4X3.exp",
    },
    Entry {
        name: "ifc4x3-rc1",
        title: "IFC 4.3 release candidate 1",
        schema: "IFC4X3_RC1",
        size: 401_072,
        sha256: "604971acd7b4a53d5b94b050721d64f8e576b1161c573a5cbaa8903f4a274a5d",
        url: "https://raw.githubusercontent.com/buildingSMART/IFC4.3.x-development/ef03d8195ecc311b346d0e31691db3c2318d59c8/reference_schemas/IFC4x3_RC1.exp",
    },
    Entry {
        name: "ifc4x3-rc2",
        title: "IFC 4.3 release candidate 2",
        schema: "IFC4X3_RC2",
        size: 403_153,
        sha256: "d7af65a855f5239e4b1dc58dcd60fe241223777838e3876f84a934d72af77d69",
        url: "https://raw.githubusercontent.com/buildingSMART/IFC4.3.x-development/ef03d8195ecc311b346d0e31691db3c2318d59c8/reference_schemas/IFC4x3_RC2.exp",
    },
    Entry {
        name: "ifc4x3-rc3",
        title: "IFC 4.3 release candidate 3",
        schema: "IFC4X3_RC3",
        size: 404_554,
        sha256: "68497dc9d6e712fd8366c1ca9cfb9d97b34448d2c262dc794349de5b153a1dca",
        url: "https://raw.githubusercontent.com/buildingSMART/IFC4.3.x-development/ef03d8195ecc311b346d0e31691db3c2318d59c8/reference_schemas/IFC4x3_RC3.exp",
    },
    Entry {
        name: "ifc4x3-rc4",
        title: "IFC 4.3 release candidate 4",
        schema: "IFC4X3_RC4",
        size: 406_371,
        sha256: "9b7d0c3e187f4bd609ef96e2083f25ddcc8f66c6e97f48513bfeec4361980065",
        url: "https://raw.githubusercontent.com/buildingSMART/IFC4.3.x-development/ef03d8195ecc311b346d0e31691db3c2318d59c8/reference_schemas/IFC4x3_RC4.exp",
    },
    Entry {
        name: "ifc4x3-tc1",
        title: "IFC 4.3 TC1",
        schema: "IFC4X3_TC1",
        size: 401_788,
        sha256: "722b706b57949ba78c6bbf8252d0f5c6e48d1bc91774732a8576b611a80c9248",
        url: "https://raw.githubusercontent.com/I-Sokolov/RDFSmokeTests/6137c9a5431b05237dfd3f9381df743f1c9f6534/TestData/schemas/IFC4X3_TC1.exp",
    },
    Entry {
        name: "pdm",
        title: "PDM schema",
        schema: "PDM_SCHEMA",
        size: 88_981,
        sha256: "c7c64e933d7e754110c533cb7572d30f1bd1e852357f84412eeb0ca913aa5423",
        url: "https://raw.githubusercontent.com/stepcode/stepcode/c0d3fac5f73b4ee8cea9c893c26a1f4d1d932aab/data/pdm/pdm_schema_12.exp",
    },
];

/// These are the CSV tables that rules can read. They are buildingSMART's.
pub const TABLES: &[Entry] = &[
    Entry {
        name: "ifc2x3-psets.csv",
        title: "IFC2x3 property sets",
        schema: "",
        size: 335_316,
        sha256: "5097c3ec67e85eb4a8ada81effc97ded640fe60618aa9e2e560eef7f0e75ae14",
        url: "https://raw.githubusercontent.com/buildingSMART/ifc-gherkin-rules/e2b27c1d9c2cfd9538cd1f6d41d44bba0f24b070/features/resources/IFC2X3/pset_definitions.csv",
    },
    Entry {
        name: "ifc4-psets.csv",
        title: "IFC4 property sets",
        schema: "",
        size: 464_837,
        sha256: "7575131470b6c1d8b3faf9e73f2aa24d167af50ad21cd055497c02a8423470b4",
        url: "https://raw.githubusercontent.com/buildingSMART/ifc-gherkin-rules/e2b27c1d9c2cfd9538cd1f6d41d44bba0f24b070/features/resources/IFC4/pset_definitions.csv",
    },
    Entry {
        name: "ifc4-qtos.csv",
        title: "IFC4 quantity sets",
        schema: "",
        size: 26_767,
        sha256: "94ab693de7f70f84cd1306b2c2a49c058b8603fa151c4ccfdd75691459d608b0",
        url: "https://raw.githubusercontent.com/buildingSMART/ifc-gherkin-rules/e2b27c1d9c2cfd9538cd1f6d41d44bba0f24b070/features/resources/IFC4/qto_definitions.csv",
    },
    Entry {
        name: "ifc4x3-psets.csv",
        title: "IFC 4.3 property sets",
        schema: "",
        size: 713_268,
        sha256: "0b253c665d9a6fadb038c3b05e86c9d6a77bdd02d3387285e4b17c1ecc555950",
        url: "https://raw.githubusercontent.com/buildingSMART/ifc-gherkin-rules/e2b27c1d9c2cfd9538cd1f6d41d44bba0f24b070/features/resources/IFC4X3/pset_definitions.csv",
    },
    Entry {
        name: "ifc4x3-qtos.csv",
        title: "IFC 4.3 quantity sets",
        schema: "",
        size: 40_158,
        sha256: "1271f35575391a546d6c6514dd976ad8cd9f3bf58d20b340451bbc4e514676cb",
        url: "https://raw.githubusercontent.com/buildingSMART/ifc-gherkin-rules/e2b27c1d9c2cfd9538cd1f6d41d44bba0f24b070/features/resources/IFC4X3/qto_definitions.csv",
    },
];
