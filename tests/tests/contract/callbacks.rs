//! Callbacks that are removed, that call the library, that fail and that panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, mpsc};

use lab::{Lab, Triangle, builder, refused};
use vk_base::*;

fn check(body: fn(&GraphicsBase) -> Result<()>) {
    Lab::new().x11().run(|| {
        let window = lab::window(builder());
        body(window.base())?;
        Triangle::default().assert_draws(&mut FramesInFlight::new(1, |_| Ok(()))?);
        Ok(())
    });
}

#[test]
fn each_sees_its_own_swapchain_until_it_is_removed() {
    check(|base| {
        let (sender, seen) = mpsc::channel();
        let report = move |base: &GraphicsBase| {
            sender.send(base.swapchain().map(|it| (it.present_mode(), it.is_retired()))).unwrap();
            Ok(())
        };
        let ids = [base.add_callback_destroy_swapchain(report.clone()), base.add_callback_create_swapchain(report)];
        base.set_present_mode(vk::PresentModeKHR::MAILBOX)?;
        assert_eq!(ids.map(|id| [base.remove_callback(id), base.remove_callback(id)]), [[true, false]; 2]);
        base.recreate_swapchain()?;
        assert_eq!(
            seen.iter().collect::<Vec<_>>(),
            [Some((vk::PresentModeKHR::FIFO, false)), Some((vk::PresentModeKHR::MAILBOX, false))]
        );
        Ok(())
    });
}

#[test]
fn a_callback_may_call_the_library_and_remove_itself() {
    check(|base| {
        let (own_id, calls) = (Arc::new(Mutex::new(None)), Arc::new(Mutex::new(0)));
        let (id, count) = (own_id.clone(), calls.clone());
        *own_id.lock().unwrap() = Some(base.add_callback_create_swapchain(move |base| {
            *count.lock().unwrap() += 1;
            base.submit_graphics(&Submit::new()).and(base.wait_idle()).and(base.recreate_swapchain())?;
            assert!(base.swap_image(&Semaphore::new()?)?.is_none());
            refused(base.recreate_device(), ErrorKind::InUse, "callback");
            base.add_callback_destroy_device(|_| Fence::new().map(drop));
            assert!(*count.lock().unwrap() < 3 || base.remove_callback(id.lock().unwrap().unwrap()));
            Ok(())
        }));
        base.recreate_swapchain()?;
        Triangle::default().present(&mut FramesInFlight::new(1, |_| Ok(()))?, 5)?;
        assert_eq!(*calls.lock().unwrap(), 3);
        Ok(())
    });
}

#[test]
fn an_error_or_a_panic_in_a_callback_reaches_the_caller_but_not_a_drop() {
    check(|base| {
        let failing = base.add_callback_create_swapchain(|_| CommandPool::new(77).map(drop));
        refused(base.recreate_swapchain(), ErrorKind::InvalidArgument, "family 77");
        base.remove_callback(failing);
        for add in [GraphicsBase::add_callback_create_swapchain, GraphicsBase::add_callback_destroy_swapchain] {
            let panics: fn(&GraphicsBase) -> Result<()> = |_| panic!("on purpose");
            let id = add(base, panics);
            assert!(catch_unwind(AssertUnwindSafe(|| base.recreate_swapchain())).is_err());
            assert!(base.remove_callback(id));
        }
        base.add_callback_destroy_device(|_| panic!("on purpose"));
        Ok(())
    });
}

#[test]
fn shutdown_waits_for_another_threads_rebuild() {
    Lab::new().x11().run(|| {
        let window = lab::window(builder());
        let (base, heard, (entered, is_inside)) =
            (window.base().clone(), Arc::new(Mutex::new(String::new())), mpsc::channel());
        let note = |letter| {
            let heard = heard.clone();
            move |_: &GraphicsBase| {
                heard.lock().unwrap().push(letter);
                Ok(())
            }
        };
        base.add_callback_create_swapchain(move |_| {
            let _ = entered.send(());
            std::thread::sleep(std::time::Duration::from_millis(300));
            Ok(())
        });
        base.add_callback_create_swapchain(note('S'));
        base.add_callback_destroy_swapchain(note('s'));
        base.add_callback_destroy_device(note('d'));
        let rebuilder =
            std::thread::spawn(move || std::iter::repeat_with(|| base.recreate_swapchain()).find_map(Result::err));
        is_inside.recv().unwrap();
        drop(window);
        assert!(rebuilder.join().unwrap().is_some());
        let heard = heard.lock().unwrap();
        assert!(heard.starts_with("sS") && heard.trim_start_matches("sS") == "sd", "{heard}");
        Ok(())
    });
}
