//! `manual STEP` runs the guide's program as it stands at that step.
#![forbid(unsafe_code)]

macro_rules! steps {
    ($($step:ident),+) => {
        $(mod $step {
            include!(concat!(env!("OUT_DIR"), "/", stringify!($step), "/src/main.rs"));
            pub const MAIN: fn() -> Result<()> = main;
        })+

        fn main() -> vk_base::Result<()> {
            match std::env::args().nth(1).as_deref() {
                $(Some(stringify!($step)) => $step::MAIN(),)+
                _ => panic!("the steps are {}", stringify!($($step),+)),
            }
        }
    };
}

steps!(single, no_reset, in_flight, transfer, ring, no_barrier, ui, no_depth_test);
